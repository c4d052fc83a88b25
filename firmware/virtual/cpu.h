// board/cpu.h for the virtual chip: each access goes to the model.
#ifndef VIRTUAL_CPU_H
#define VIRTUAL_CPU_H

#include "virtual/bus.h"

#define CPU_INTERRUPT

namespace cpu {

const bool VIRTUAL = true;

typedef Bus::Handler Handler;

extern Bus* bus;

inline uint16_t read(uint32_t address) { return uint16_t(bus->read(address)); }
inline uint32_t read32(uint32_t address) { return bus->read(address); }
inline void write(uint32_t address, uint16_t value) { bus->write(address, value); }
inline void write32(uint32_t address, uint32_t value) { bus->write(address, value); }
inline void write_vector(uint32_t address, Handler handler) { bus->write_vector(address, handler); }
inline void call(uint32_t address) { bus->call(address); }

inline void eallow() { bus->set_eallow(true); }
inline void edis() { bus->set_eallow(false); }
inline void wait_16_cycles() { bus->wait(16); }

inline void select_interrupt_groups(uint16_t groups) { bus->set_ier(groups); }
inline void enable_interrupts() { bus->set_intm(false); }
inline uint16_t disable_interrupts() { return bus->set_intm(true); }
inline void restore_interrupts(uint16_t saved) { bus->set_intm(saved != 0); }

}  // namespace cpu

#endif

// The few things that C++ cannot say. Every access to the chip goes through here, and this is the
// only place where the virtual bench's build differs from the real one.
#ifndef BOARD_CPU_H
#define BOARD_CPU_H

#include <stdint.h>

#ifdef RS_HOST
#include "virtual/cpu.h"
#else

#define CPU_INTERRUPT __interrupt

extern "C" {
extern __cregister volatile unsigned int IER;
}

namespace cpu {

const bool VIRTUAL = false;

typedef void (*Handler)();

inline uint16_t read(uint32_t address) { return *reinterpret_cast<volatile uint16_t*>(address); }
inline uint32_t read32(uint32_t address) { return *reinterpret_cast<volatile uint32_t*>(address); }
inline void write(uint32_t address, uint16_t value)
{
    *reinterpret_cast<volatile uint16_t*>(address) = value;
}
inline void write32(uint32_t address, uint32_t value)
{
    *reinterpret_cast<volatile uint32_t*>(address) = value;
}
inline void write_vector(uint32_t address, Handler handler)
{
    *reinterpret_cast<volatile Handler*>(address) = handler;
}
inline void call(uint32_t address) { reinterpret_cast<Handler>(address)(); }

inline void eallow() { __asm(" EALLOW"); }
inline void edis() { __asm(" EDIS"); }
inline void wait_16_cycles() { __asm(" RPT #14 || NOP"); }

inline void select_interrupt_groups(uint16_t groups) { IER = groups; }
inline void enable_interrupts() { __asm(" CLRC INTM"); }
inline uint16_t disable_interrupts() { return __disable_interrupts(); }
inline void restore_interrupts(uint16_t saved) { __restore_interrupts(saved); }

}  // namespace cpu

#endif

namespace cpu {

inline void set_bits(uint32_t address, uint16_t bits)
{
    write(address, uint16_t(read(address) | bits));
}
inline void clear_bits(uint32_t address, uint16_t bits)
{
    write(address, uint16_t(read(address) & ~bits));
}
inline void set_bits32(uint32_t address, uint32_t bits)
{
    write32(address, read32(address) | bits);
}
inline void clear_bits32(uint32_t address, uint32_t bits)
{
    write32(address, read32(address) & ~bits);
}

// Protected registers take writes only while one of these lives. They do not nest.
struct Unprotected {
    Unprotected() { eallow(); }
    ~Unprotected() { edis(); }
};

}  // namespace cpu

#endif

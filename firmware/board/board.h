// All that an application sees of the eZdsp F28335 and the DACs wired to it.
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

// The application's side. COFF does not zero statics, so app_setup() must set every one.
void app_setup();   // once, with interrupts off and the board ready; calls start_sampling()
void app_poll();    // one pass of the main loop; never waits, or the watchdog bites
void app_sample();  // once a sample, from the interrupt, when the ADC's results are ready

namespace board {

const uint32_t CPU_HZ = 150000000UL;
const uint32_t BAUD = 115200UL;
const uint16_t ZERO_CODE = 2048;  // zero current, on a DAC and on the ADC
const uint16_t FULL_CODE = 4095;
const uint16_t DAC_COUNT = 2;  // on the two-DAC bench
const uint16_t SIGNALS = 7;    // on the three-phase one: DACs, and ADC channels
const uint16_t LINES = 0xF;    // the mask of the digital lines, of which there are four each way

// Clocks, flash, interrupt table, ADC, serial port and watchdog; the DACs go to zero current.
void start();

// True on the virtual chip, which runs no C28x instructions: its cycle counts measure nothing.
bool is_virtual();
bool watchdog_caused_reset();
void service_watchdog();  // at least every 270 ms

// Sampling. The period is in CPU cycles: CPU_HZ / rate, from 300 up to 8388608. Above 65536 it
// is rounded down to a multiple of the timer's prescaler, the least power of two that fits.
void start_sampling(uint32_t period);
uint16_t read_adc(uint16_t channel);          // 0 is ADCINA0, and so on
void write_dac(uint16_t dac, uint16_t code);  // from the main loop, only under an InterruptLock

// The three-phase bench. Call these three from app_setup(), before start_sampling().
void start_dac_bank();  // SIGNALS DACs, which from now on hold their outputs until load_dacs()
void start_adc_bank();  // SIGNALS channels, each held 640 ns after the one before
void start_lines();     // the outputs are low

void load_dacs();  // every DAC takes, at the same instant, the code last written to it
uint16_t read_lines();
void write_lines(uint16_t levels);

// Counts up at CPU_HZ and wraps every 28.6 s.
uint32_t cycles();

// What the sampling interrupt has measured of itself. Its entry and return, about 65 cycles, are
// not included. An overrun is a gap in which samples were dropped, or one was half a period late.
struct Timing {
    uint32_t samples;
    uint32_t last_cycles;
    uint32_t worst_cycles;
    uint32_t overruns;
};
Timing timing();
void clear_timing();

// The serial port, from the main loop. Neither call waits, and both FIFOs hold 16 octets.
bool serial_get(uint16_t& octet);  // false if there is none; recovers from line errors
bool serial_put(uint16_t octet);   // false if there is no room
uint16_t serial_errors();          // framing errors and overflows since start(); wraps

// Holds off the sampling interrupt while it lives. Locks may nest.
class InterruptLock {
public:
    InterruptLock();
    ~InterruptLock();

private:
    InterruptLock(const InterruptLock&);
    InterruptLock& operator=(const InterruptLock&);

    uint16_t saved_;
};

}  // namespace board

#endif

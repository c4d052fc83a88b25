// Start-up, clocks, watchdog, cycle counter and the interrupt table.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

bool reset_by_watchdog;

// Zero current, then a reset, which the host sees. Wrong check bits reset the chip at once.
void fail_safe()
{
    zero_dacs();
    eallow();
    write(WDCR, 0);
    for (;;) {
        wait_16_cycles();
    }
}

CPU_INTERRUPT void unexpected_interrupt() { fail_safe(); }

void stop_watchdog()
{
    Unprotected access;
    reset_by_watchdog = (read(WDCR) & WDFLAG) != 0;
    write(WDCR, WDFLAG | WDDIS | WDCHK);  // writing the flag clears it
}

void start_watchdog()
{
    service_watchdog();
    Unprotected access;
    write(WDCR, WDCHK | WDPS_BY_64);  // 256 * 512 * 64 / 30 MHz = 280 ms
}

// Must run from RAM, as all of .text does: see code_start.asm.
void set_flash_wait_states()
{
    Unprotected access;
    write(FBANKWAIT, 0x0505);  // paged and random reads, for 150 MHz
    write(FOTPWAIT, 8);
    write(FOPT, ENPIPE);
    wait_16_cycles();  // lets the writes leave the pipeline before flash is read
}

// 30 MHz * 10 / 2. The order is TI's: the PLL overshoots while it locks, so divide by 4 meanwhile.
void start_pll()
{
    if ((read(PLLSTS) & MCLKSTS) != 0) {
        fail_safe();  // the oscillator is missing
    }
    Unprotected access;
    clear_bits(PLLSTS, DIVSEL);
    set_bits(PLLSTS, MCLKOFF);
    write(PLLCR, 10);
    while ((read(PLLSTS) & PLLLOCKS) == 0) {
        wait_16_cycles();
    }
    clear_bits(PLLSTS, MCLKOFF);
    set_bits(PLLSTS, DIVSEL_BY_2);
}

void start_peripheral_clocks()
{
    Unprotected access;
    write(HISPCP, 3);  // 25 MHz, for the ADC
    write(LOSPCP, 2);  // 37.5 MHz, for the SCI
    write(PCLKCR0, ADCENCLK | SCIAENCLK);
    write(PCLKCR1, EPWM1ENCLK);
    write(PCLKCR3, CPUTIMER1ENCLK | GPIOINENCLK);
}

void start_cycle_counter()
{
    write32(TIMER1PRD, 0xFFFFFFFFUL);
    write(TIMER1TPR, 0);
    write(TIMER1TPRH, 0);
    write(TIMER1TCR, TRB);
}

void start_interrupt_table()
{
    select_interrupt_groups(0);
    write(PIECTRL, 0);
    for (uint32_t address = PIEIER1; address <= PIEIFR12; ++address) {
        write(address, 0);
    }
    Unprotected access;
    for (uint32_t address = INT13_VECTOR; address <= LAST_VECTOR; address += 2) {
        write_vector(address, unexpected_interrupt);
    }
    write(PIECTRL, ENPIE);
    write(PIEACK, ALL_GROUPS);
}

}  // namespace

void start()
{
    disable_interrupts();
    stop_watchdog();
    start_dacs();  // early: through a reset they hold whatever current they had
    start_interrupt_table();
    set_flash_wait_states();
    start_pll();
    start_peripheral_clocks();
    start_cycle_counter();
    start_adc();
    start_serial();
    start_watchdog();
}

bool is_virtual() { return VIRTUAL; }

bool watchdog_caused_reset() { return reset_by_watchdog; }

void service_watchdog()
{
    Unprotected access;
    write(WDKEY, 0x55);
    write(WDKEY, 0xAA);
}

uint32_t cycles() { return ~read32(TIMER1TIM); }  // the timer counts down

void wait_cycles(uint32_t count)
{
    const uint32_t started = cycles();
    while (cycles() - started < count) {
        wait_16_cycles();
    }
}

InterruptLock::InterruptLock() : saved_(disable_interrupts()) {}

InterruptLock::~InterruptLock() { restore_interrupts(saved_); }

}  // namespace board

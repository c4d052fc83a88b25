// ePWM 1 starts the ADC, which converts ADCINA0 and ADCINA1, or up to ADCINA6, and then interrupts.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

const uint16_t TRIGGERED = EPWM_SOCA_SEQ1 | INT_ENA_SEQ1;
const uint16_t LARGEST_CLKDIV = 7;

Timing measured;
uint32_t longest_gap;  // cycles between interrupts, beyond which there was an overrun
uint32_t previous_start;
bool has_previous;

// The sequencer is re-armed last. A sample that falls due sooner is dropped, not queued, so a
// design that is too slow still leaves the main loop time to report it.
CPU_INTERRUPT void sample_interrupt()
{
    const uint32_t started = cycles();
    app_sample();

    if (has_previous && started - previous_start > longest_gap) {
        ++measured.overruns;
    }
    previous_start = started;
    has_previous = true;
    ++measured.samples;

    write(ADCTRL2, TRIGGERED | RST_SEQ1);
    write(ADCST, INT_SEQ1_CLR);
    write(PIEACK, GROUP1);

    measured.last_cycles = cycles() - started;
    if (measured.last_cycles > measured.worst_cycles) {
        measured.worst_cycles = measured.last_cycles;
    }
}

}  // namespace

void start_adc()
{
    {
        Unprotected access;
        call(ADC_CAL);  // the boot ROM does this too, but a debugger's load skips it
    }
    write(ADCTRL3, ADC_POWER | ADCCLKPS_BY_2);  // 12.5 MHz, sequential
    wait_cycles(CPU_HZ / 200);                  // 5 ms for the reference
    write(ADCTRL1, SEQ_CASC | (6 << ACQ_PS_SHIFT));  // a 560 ns window; channels are 640 ns apart
    write(ADCMAXCONV, 1);
    write(ADCCHSELSEQ1, 0x0010);
    clear_timing();
}

void start_adc_bank()
{
    write(ADCMAXCONV, SIGNALS - 1);
    write(ADCCHSELSEQ1, 0x3210);
    write(ADCCHSELSEQ2, 0x0654);
}

void start_sampling(uint32_t period)
{
    uint16_t clkdiv = 0;
    while ((period >> clkdiv) > 0x10000UL && clkdiv < LARGEST_CLKDIV) {
        ++clkdiv;
    }

    InterruptLock lock;
    longest_gap = period + period / 2;
    has_previous = false;

    Unprotected access;
    clear_bits(PCLKCR0, TBCLKSYNC);
    write(TBCTL, uint16_t(PRDLD_IMMEDIATE | SYNCOSEL_OFF | (clkdiv << CLKDIV_SHIFT)));  // count up
    write(TBPRD, uint16_t((period >> clkdiv) - 1));
    write(TBCTR, 0);
    write(ETSEL, SOCAEN | SOCASEL_PERIOD);
    write(ETPS, SOCAPRD_EVERY);

    write(ADCTRL2, TRIGGERED | RST_SEQ1);
    write(ADCST, INT_SEQ1_CLR);
    write_vector(SEQ1INT_VECTOR, sample_interrupt);
    write(PIEIER1, SEQ1INT);
    select_interrupt_groups(GROUP1);
    set_bits(PCLKCR0, TBCLKSYNC);
}

uint16_t read_adc(uint16_t channel) { return read(ADCRESULT_MIRROR + channel); }

Timing timing()
{
    InterruptLock lock;
    return measured;
}

void clear_timing()
{
    const Timing none = {0, 0, 0, 0};
    InterruptLock lock;
    measured = none;
}

}  // namespace board

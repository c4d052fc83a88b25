// DAC7621s on one bus: DB0-DB11 on GPIO12-23, the CS of DAC n on GPIO48 + n, and R/W tied low.
// LOADDAC is pulled low, so an output follows the bus for as long as its CS is low. For the bank
// of seven, GPIO55 holds LOADDAC high, and a write reaches only the DAC's input register.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

const uint16_t BUS_SHIFT = 12;
const uint32_t BUS = 0x00FFF000UL;           // port A
const uint32_t FIRST_SELECT = 0x00010000UL;  // port B
const uint32_t LOAD = 0x00800000UL;

uint16_t dacs;  // in use

uint32_t selects() { return (FIRST_SELECT << dacs) - FIRST_SELECT; }

}  // namespace

void start_dacs()
{
    dacs = DAC_COUNT;
    write32(GPBSET, selects());  // high before they become outputs
    {
        Unprotected access;
        clear_bits32(GPAMUX1, 0xFF000000UL);  // GPIO12-15
        clear_bits32(GPAMUX2, 0x0000FFFFUL);  // GPIO16-23
        clear_bits32(GPBMUX2, 0x0000000FUL);  // GPIO48-49
        set_bits32(GPADIR, BUS);
        set_bits32(GPBDIR, selects());
    }
    zero_dacs();
}

void start_dac_bank()
{
    dacs = SIGNALS;
    write32(GPBSET, selects() | LOAD);
    {
        Unprotected access;
        clear_bits32(GPBMUX2, 0x0000FFFFUL);  // GPIO48-55
        set_bits32(GPBDIR, selects() | LOAD);
    }
    zero_dacs();
}

void zero_dacs()
{
    for (uint16_t dac = 0; dac < dacs; ++dac) {
        write_dac(dac, ZERO_CODE);
    }
    if (dacs == SIGNALS) {
        load_dacs();
    }
}

void load_dacs()
{
    write32(GPBCLEAR, LOAD);
    wait_16_cycles();  // 107 ns, for a minimum of 50
    write32(GPBSET, LOAD);
}

void write_dac(uint16_t dac, uint16_t code)
{
    const uint32_t high = uint32_t(code < FULL_CODE ? code : FULL_CODE) << BUS_SHIFT;
    const uint32_t select = (FIRST_SELECT << dac) & selects();
    write32(GPASET, high);
    write32(GPACLEAR, BUS & ~high);
    wait_16_cycles();  // the bus settles through the 5 V buffer
    write32(GPBCLEAR, select);
    wait_16_cycles();  // 107 ns, for a minimum of 50
    write32(GPBSET, select);
    wait_16_cycles();  // hold time, and skew between the buffers
}

}  // namespace board

// DAC7621s on one bus: DB0-DB11 on GPIO12-23, and the CS of DAC n on GPIO48 + n.
// R/W and LOADDAC are tied low, so an output follows the bus for as long as its CS is low.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

const uint16_t BUS_SHIFT = 12;
const uint32_t BUS = 0x00FFF000UL;           // port A
const uint32_t FIRST_SELECT = 0x00010000UL;  // port B
const uint32_t SELECTS = 0x00030000UL;

}  // namespace

void start_dacs()
{
    write32(GPBSET, SELECTS);  // high before they become outputs
    {
        Unprotected access;
        clear_bits32(GPAMUX1, 0xFF000000UL);  // GPIO12-15
        clear_bits32(GPAMUX2, 0x0000FFFFUL);  // GPIO16-23
        clear_bits32(GPBMUX2, 0x0000000FUL);  // GPIO48-49
        set_bits32(GPADIR, BUS);
        set_bits32(GPBDIR, SELECTS);
    }
    zero_dacs();
}

void zero_dacs()
{
    for (uint16_t dac = 0; dac < DAC_COUNT; ++dac) {
        write_dac(dac, ZERO_CODE);
    }
}

void write_dac(uint16_t dac, uint16_t code)
{
    const uint32_t high = uint32_t(code < FULL_CODE ? code : FULL_CODE) << BUS_SHIFT;
    const uint32_t select = (FIRST_SELECT << dac) & SELECTS;
    write32(GPASET, high);
    write32(GPACLEAR, BUS & ~high);
    wait_16_cycles();  // the bus settles through the 5 V buffer
    write32(GPBCLEAR, select);
    wait_16_cycles();  // 107 ns, for a minimum of 50
    write32(GPBSET, select);
    wait_16_cycles();  // hold time, and skew between the buffers
}

}  // namespace board

// Four digital outputs on GPIO0-3, wired to the other board's inputs on GPIO4-7.
// These pins have no pull-up after a reset. Resistors pull them low, so a dead board says nothing.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

const uint16_t INPUT_SHIFT = 4;

}  // namespace

void start_lines()
{
    write_lines(0);
    Unprotected access;
    clear_bits32(GPAMUX1, 0x0000FFFFUL);  // GPIO0-7
    set_bits32(GPADIR, LINES);
}

uint16_t read_lines() { return uint16_t((read32(GPADAT) >> INPUT_SHIFT) & LINES); }

void write_lines(uint16_t levels)
{
    write32(GPASET, uint32_t(levels) & LINES);
    write32(GPACLEAR, ~uint32_t(levels) & LINES);
}

}  // namespace board

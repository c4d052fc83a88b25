// What firmware can do wrong. The order is that of relayhil.virtual.machine.Violation.
#pragma once

#include <stdint.h>

enum class Rule {
    protected_write,
    unclocked_access,
    unmodelled,
    pll_sequence,
    flash_too_fast,
    adc_not_ready,
    adc_uncalibrated,
    dac_timing,
    missing_vector,
    hang,
};

struct Violations {
    uint32_t mask = 0;

    void add(Rule rule) { mask |= 1U << int(rule); }
};

constexpr uint32_t field(uint32_t value, int lowest, int width = 1)
{
    return (value >> lowest) & ((1U << width) - 1);
}

// The chip's usual prescaler: 0 passes the clock, and n divides it by 2n.
constexpr uint32_t even_divider(uint32_t setting) { return setting == 0 ? 1 : 2 * setting; }

constexpr bool within(uint32_t address, uint32_t first, uint32_t last)
{
    return first <= address && address <= last;
}

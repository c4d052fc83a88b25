// GPIO ports A and B, and the DAC7621s on them.
#pragma once

#include "analog.h"
#include "rules.h"

class Gpio {
public:
    // A pin that is not a GPIO output is pulled high.
    uint32_t levels(int port) const { return latch_[port] | ~driven_[port]; }
    // Or, where a resistor sees to it, low.
    uint32_t pulled_down(int port) const { return latch_[port] & driven_[port]; }
    bool sci_receives() const { return field(control_[0][MUX2], 24, 2) == 1; }
    bool sci_transmits() const { return field(control_[0][MUX2], 26, 2) == 1; }

    uint32_t read_control(uint32_t address) { return control(address); }

    void write_control(uint32_t address, uint32_t value)
    {
        control(address) = value;
        const uint32_t port = field(address, 4);
        driven_[port] = control_[port][DIR];
        for (int pin = 0; pin < 32; ++pin) {
            if (field(control_[port][MUX1 + pin / 16], 2 * (pin % 16), 2) != 0) {
                driven_[port] &= ~(1U << pin);
            }
        }
    }

    // `lines` are what the other board puts on GPIO4-7. GPIO0-7 are pulled down.
    uint32_t read_data(uint32_t address, uint32_t lines) const
    {
        const uint32_t port_a = (levels(0) & ~0xFFU) | pulled_down(0) | (lines << 4 & ~driven_[0]);
        return field(address, 1, 2) != 0 ? 0 : field(address, 3) ? levels(1) : port_a;
    }

    void write_data(uint32_t address, uint32_t value)
    {
        uint32_t& latch = latch_[field(address, 3)];
        const uint32_t outcomes[] = {value, latch | value, latch & ~value, latch ^ value};
        latch = outcomes[field(address, 1, 2)];  // DAT, SET, CLEAR, TOGGLE
    }

private:
    enum { MUX1 = 3, MUX2 = 4, DIR = 5 };

    uint32_t& control(uint32_t at) { return control_[field(at, 4)][field(at, 1, 3)]; }

    uint32_t control_[2][8] = {}, latch_[2] = {}, driven_[2] = {};
};

// With R/W tied low, the input register takes the bus once CS has been low for 50 ns. The output
// follows that register while LOADDAC is low, which must last as long.
struct Dac {
    Signal* output = nullptr;  // not fitted without one
    bool selected = false, loading = true, is_pending = false;
    double selected_at = 0, loading_from = 0;
    uint32_t code = 0, pending = 0;

    void see(double now, bool select, bool load, uint32_t bus, Violations& broken)
    {
        if (selected && (!select || bus != code)) {
            const bool long_enough = now - selected_at >= 50e-9;
            if (long_enough) {
                pending = code;
                is_pending = true;
            }
            if (!long_enough || select) {  // too short a pulse, or a glitch
                broken.add(Rule::dac_timing);
            }
        }
        if (loading && now - loading_from < 50e-9) {
            if (!load) {
                broken.add(Rule::dac_timing);
            }
        } else if (loading && is_pending && output) {
            output->set_code(now, pending);
            is_pending = false;
        }
        selected_at = selected ? selected_at : now;
        loading_from = loading ? loading_from : now;
        selected = select;
        loading = load;
        code = bus;
    }
};

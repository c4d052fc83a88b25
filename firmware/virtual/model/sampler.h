// ePWM 1 counting up, and the ADC's first sequencer in sequential mode.
#pragma once

#include "analog.h"
#include "rules.h"
#include "system.h"

const uint32_t NEVER = 0xFFFFFFFF;  // as a number of cycles
const uint32_t ADC_PINS = 8;        // ADCINA0-7; the others are grounded

class Pwm {
public:
    uint32_t cycles_to_wrap() const { return counting() ? period() - count_ % period() : NEVER; }

    // Never more than cycles_to_wrap(). True if the ADC is triggered.
    bool pass(uint32_t cycles)
    {
        if (!counting() || (count_ += cycles) < period()) {
            return false;
        }
        count_ = 0;
        const uint32_t source = field(cells_[ETSEL], 8, 3), every = field(cells_[ETPS], 8, 2);
        const bool event = field(cells_[ETSEL], 11) && (source == 1 || source == 2);
        return event && every != 0 && ++events_ % every == 0;
    }

    uint32_t read(uint32_t address) const
    {
        const uint32_t index = address - 0x6800;
        return index == TBCTR ? count_ / divider() : cells_[index];
    }

    void write(uint32_t address, uint32_t value, Violations& broken)
    {
        const uint32_t index = address - 0x6800, mode = field(value, 0, 2);
        cells_[index] = value;
        if (index == TBCTR) {
            count_ = value * divider();
        }
        if (index == TBCTL && (mode == 1 || mode == 2)) {
            broken.add(Rule::unmodelled);
        }
    }

private:
    enum { TBCTL = 0, TBCTR = 4, TBPRD = 5, ETSEL = 0x19, ETPS = 0x1A };

    bool counting() const { return field(cells_[TBCTL], 0, 2) == 0; }
    uint32_t period() const { return (cells_[TBPRD] + 1) * divider(); }
    uint32_t divider() const
    {
        return even_divider(field(cells_[TBCTL], 7, 3)) << field(cells_[TBCTL], 10, 3);
    }

    uint32_t cells_[0x22] = {0x0083};  // frozen, at half the CPU's clock
    uint32_t count_ = 0, events_ = 0;
};

class Adc {
public:
    bool calibrated = false;  // as after a debugger's load

    uint32_t cycles_to_finish() const { return remaining_ ? remaining_ : NEVER; }

    void trigger(double now, const Clocks& clocks)
    {
        if (!field(cells_[TRL2], 8) || remaining_) {
            return;
        }
        const uint32_t divider = clocks.high_speed_divider() *
                                 even_divider(field(cells_[TRL3], 1, 4)) *
                                 (field(cells_[TRL1], 7) + 1);
        clock_period_ = divider / clocks.cpu_hz();
        triggered_at_ = now;
        remaining_ = uint32_t((held_after(conversions() - 1) + 4) * divider);
    }

    // Never more than cycles_to_finish(). True if it interrupts.
    bool pass(uint32_t cycles, AnalogInput (&pins)[ADC_PINS], Violations& broken)
    {
        if (!remaining_ || (remaining_ -= cycles)) {
            return false;
        }
        for (uint32_t n = 0; n < conversions(); ++n, state_ = (state_ + 1) % 16) {
            const uint32_t pin = field(cells_[CHSELSEQ + state_ / 4], 4 * (state_ % 4), 4);
            const double time = triggered_at_ + held_after(n) * clock_period_;
            results_[state_] = convert(pin < ADC_PINS ? pins[pin].volts(time) : 0, broken);
        }
        const bool interrupts = !flag_ && field(cells_[TRL2], 11);
        flag_ = true;
        return interrupts;
    }

    uint32_t read(uint32_t address) const
    {
        if (address < 0x7100) {
            return results_[address - 0x0B00];
        }
        if (within(address, 0x7108, 0x7117)) {
            return results_[address - 0x7108] << 4;
        }
        return address == 0x7119 ? flag_ | (remaining_ ? 4 : 0) : cells_[address - 0x7100];
    }

    void write(uint32_t address, uint32_t value, double now, Violations& broken)
    {
        const uint32_t index = address - 0x7100;
        if (index == TRL1 && field(value, 14)) {
            *this = Adc();
            return;
        }
        if (index == TRL2 && field(value, 14)) {
            state_ = remaining_ = 0;
            value &= ~0x4000U;
        }
        if (index == TRL3 && !powered()) {
            powered_at_ = now;
        }
        if (index == ST && field(value, 4)) {
            flag_ = false;
        }
        cells_[index] = value;
        // Continuous, software-started and simultaneous conversions.
        if (field(cells_[TRL1], 6) || field(cells_[TRL2], 13) || field(cells_[TRL3], 0)) {
            broken.add(Rule::unmodelled);
        }
    }

private:
    enum { TRL1 = 0, TRL2 = 1, MAXCONV = 2, CHSELSEQ = 3, TRL3 = 0x18, ST = 0x19 };

    bool powered() const { return field(cells_[TRL3], 5, 3) == 7; }
    uint32_t conversions() const { return field(cells_[MAXCONV], 0, 4) + 1; }

    // ADC clocks from the trigger to the end of a conversion's window.
    double held_after(uint32_t conversion) const
    {
        const uint32_t acq_ps = field(cells_[TRL1], 8, 4);
        return 2.5 + (acq_ps + 1) + conversion * (acq_ps + 2);
    }

    uint32_t convert(double volts, Violations& broken) const
    {
        if (!powered() || triggered_at_ < powered_at_ + 4.99e-3 || clock_period_ < 39.9e-9) {
            broken.add(Rule::adc_not_ready);
            return 0;
        }
        double code = 4096 * volts / 3 + 0.5;
        if (!calibrated) {
            broken.add(Rule::adc_uncalibrated);
            code += 40;
        }
        return code < 0 ? 0 : code > 4095 ? 4095 : uint32_t(code);
    }

    uint32_t cells_[0x20] = {}, results_[16] = {};
    uint32_t state_ = 0, remaining_ = 0;
    bool flag_ = false;
    double powered_at_ = 0, triggered_at_ = 0, clock_period_ = 0;
};

// A DAC's output through its filter, and the conditioning that brings it to an ADC pin.
#pragma once

#include <stdint.h>

#include "butterworth.h"

// The filter steps every TICK seconds on the DAC's mean over that tick, so an edge between two
// ticks keeps its timing. It starts from zeroed memory.
class Signal {
public:
    void start(double gain, double offset)
    {
        gain_ = gain;
        offset_ = level_ = offset;  // a DAC7621 powers up at code 0
        Butterworth_init(&filter_);
    }

    void set_code(double time, uint32_t code)
    {
        hold_until(time);
        level_ = 0.001 * code * gain_ + offset_;
    }

    void hold_until(double time)
    {
        const double end = time / TICK;
        while (double(ticks_ + 1) <= end) {
            const double mean = area_ + level_ * (1 - filled_);
            history_[ticks_++ % HISTORY] = Butterworth_step(&filter_, float(mean));
            area_ = filled_ = 0;
        }
        const double more = end - double(ticks_) - filled_;
        if (more > 0) {
            area_ += level_ * more;
            filled_ += more;
        }
    }

    double volts(double time) const
    {
        const double position = time / TICK - 0.5;  // a mean belongs to the middle of its tick
        if (!(position > 0) || ticks_ == 0) {
            return 0;
        }
        if (position >= double(ticks_ - 1)) {
            return history_[(ticks_ - 1) % HISTORY];
        }
        const uint64_t tick = uint64_t(position);
        const double before = history_[tick % HISTORY], after = history_[(tick + 1) % HISTORY];
        return before + (after - before) * (position - double(tick));
    }

private:
    static constexpr double TICK = 1.0 / ANALOG_RATE;
    static constexpr uint64_t HISTORY = 1 << 18;  // 0.52 s

    Butterworth filter_;
    double gain_, offset_, level_;
    double area_, filled_;  // of the tick in progress
    uint64_t ticks_;
    float history_[HISTORY];
};

struct AnalogInput {
    const Signal* signal = nullptr;  // grounded without one
    double gain = 0, offset = 0, noise = 0;
    uint64_t random = 0;

    double volts(double time)
    {
        return signal ? signal->volts(time) * gain + offset + noise * normal() : 0;
    }

    // Twelve uniform numbers from SplitMix64. Unlike libm's, these are the same on every host.
    double normal()
    {
        uint64_t sum = 0;
        for (int draw = 0; draw < 3; ++draw) {
            uint64_t z = random += 0x9E3779B97F4A7C15U;
            z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9U;
            z = (z ^ (z >> 27)) * 0x94D049BB133111EBU;
            z ^= z >> 31;
            sum += (z & 0xFFFF) + (z >> 16 & 0xFFFF) + (z >> 32 & 0xFFFF) + (z >> 48);
        }
        return double(sum + 6) / 65536 - 6;
    }
};

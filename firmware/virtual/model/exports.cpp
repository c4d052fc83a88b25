// What relayhil.virtual.machine calls. Python owns the memory, and hands it over zeroed.
#include <stddef.h>

#include "chip.h"
#include "rs_host.h"

// Placement new, without the C++ library's headers.
inline void* operator new(size_t, Chip* place) { return place; }

RS_EXPORT size_t signal_size() { return sizeof(Signal); }

RS_EXPORT void signal_start(Signal* signal, double gain, double offset)
{
    signal->start(gain, offset);
}

RS_EXPORT void signal_read(const Signal* signal, const double* times, double* volts, size_t count)
{
    for (size_t n = 0; n < count; ++n) {
        volts[n] = signal->volts(times[n]);
    }
}

RS_EXPORT size_t wire_size() { return sizeof(Wire); }

RS_EXPORT void wire_read(const Wire* wire, const double* times, double* levels, size_t count)
{
    for (size_t n = 0; n < count; ++n) {
        levels[n] = wire->level(times[n]);
    }
}

RS_EXPORT size_t chip_size() { return sizeof(Chip); }

RS_EXPORT void chip_start(Chip* chip, double oscillator, double powered_at, double baud)
{
    new (chip) Chip(oscillator, powered_at);
    chip->cable.baud = baud;
}

RS_EXPORT void chip_wire_dac(Chip* chip, int dac, Signal* signal)
{
    chip->dacs[dac].output = signal;
}

RS_EXPORT void chip_wire_adc(Chip* chip, int pin, const Signal* signal, double gain, double offset,
                             double noise, uint64_t seed)
{
    AnalogInput& input = chip->inputs[pin];
    input.signal = signal;
    input.gain = gain;
    input.offset = offset;
    input.noise = noise;
    input.random = seed;
}

RS_EXPORT void chip_wire_line(Chip* from, Chip* to, int line, Wire* wire)
{
    to->lines_in[line] = from->lines_out[line] = wire;
}

RS_EXPORT void chip_charge(Chip* chip, uint32_t cycles) { chip->design_cycles = cycles; }

RS_EXPORT void chip_reset(Chip* chip, const Image* image) { chip->reset(image); }

RS_EXPORT bool chip_run_until(Chip* chip, double time)
{
    rs::FlushToZero mode;
    return chip->run_until(time);
}

// Two boards that hear each other take short turns, `first` keeping `lead` ahead.
// Returns 0 when `second` has reached `time`, or 1 or 2 for a board whose watchdog has bitten.
RS_EXPORT int chips_run_until(Chip* first, Chip* second, double time, double turn, double lead)
{
    rs::FlushToZero mode;
    while (second->now < time) {
        const double next = second->now + turn < time ? second->now + turn : time;
        if (!first->run_until(next + lead)) return 1;
        if (!second->run_until(next)) return 2;
    }
    return 0;
}

RS_EXPORT uint32_t chip_violations(const Chip* chip) { return chip->broken.mask; }

// Returns the time at which the last octet arrives.
RS_EXPORT double chip_send(Chip* chip, double time, const unsigned char* octets, size_t count)
{
    for (size_t n = 0; n < count; ++n) {
        time += 10 / chip->cable.baud;
        chip->cable.to_chip.push({time, octets[n]});
    }
    return time;
}

RS_EXPORT size_t chip_receive(Chip* chip, double time, unsigned char* octets, size_t room)
{
    auto& queue = chip->cable.to_host;
    size_t count = 0;
    while (count < room && queue.count && queue.front().arrives <= time) {
        octets[count++] = static_cast<unsigned char>(queue.pop().value);
    }
    return count;
}

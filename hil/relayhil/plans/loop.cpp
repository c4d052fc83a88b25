// Steps two builds in closed loop, each at its own rate: the test set, and the relay that it feeds.
#include <stdint.h>

#include "loop.h"
#include "rs_host.h"

namespace {

const int SIGNALS = 7, FIRST_SIGNAL = 2, STATUS_COLUMN = FIRST_SIGNAL + SIGNALS;
const uint32_t RUN = 4, INVERTED_LINE = 12;
enum { STATUS = -1, LINES = -2 };
enum { GOES_ON, FINISHED, BAD_INDEX };

template <typename T>
T& cell(const Side& side, int column)
{
    return *static_cast<T*>(side.columns[column]);
}

void watch(Loop& loop, const Side& side, int32_t source, uint32_t value, uint32_t& last)
{
    if (value != last) {
        const Change change = {double(side.samples) / side.rate, source, last = value};
        loop.changes[loop.change_count++] = change;
    }
}

void step_test_set(Loop& loop)
{
    Side& set = loop.test_set;
    for (int n = 0; n < SIGNALS; ++n) {
        loop.earlier[n] = cell<float>(set, FIRST_SIGNAL + n);
    }
    cell<bool>(set, 0) = loop.heard & 1;
    cell<bool>(set, 1) = loop.heard & 2;
    set.run(set.state, set.columns, 1);
    watch(loop, set, STATUS, cell<uint16_t>(set, STATUS_COLUMN), loop.status);
    ++set.samples;
}

// `share` of the way through the test set's latest sample, the signals are that far towards it.
void sample(Loop& loop, float share, float* signals)
{
    const int64_t row = loop.relay.samples, last = loop.played_samples - 1;
    for (int n = 0; n < SIGNALS; ++n) {
        const float rise = cell<float>(loop.test_set, FIRST_SIGNAL + n) - loop.earlier[n];
        signals[n] = loop.played ? loop.played[(row < last ? row : last) * SIGNALS + n]
                                 : loop.earlier[n] + share * rise;
        if (row >= loop.trace_from && row - loop.trace_from < loop.trace_samples) {
            loop.trace[(row - loop.trace_from) * SIGNALS + n] = signals[n];
        }
    }
}

bool step_relay(Loop& loop, const float* signals)
{
    Side& relay = loop.relay;
    for (int n = 0; n < loop.input_count; ++n) {
        const uint32_t source = loop.inputs[n].bits;
        if (source < SIGNALS) {
            cell<float>(relay, loop.inputs[n].column) = signals[source];
        } else {
            const bool level = loop.status >> (source & 3) & 1;
            cell<bool>(relay, loop.inputs[n].column) = level != (source >= INVERTED_LINE);
        }
    }
    if (relay.run(relay.state, relay.columns, 1)) {
        return false;
    }
    uint32_t lines = 0;
    for (int n = 0; n < 3; ++n) {
        lines |= uint32_t((cell<uint32_t>(relay, loop.lines[n].column) & loop.lines[n].bits) != 0) << n;
    }
    watch(loop, relay, LINES, lines, loop.heard);
    for (int n = 0; n < loop.watched_count; ++n) {
        Terminal& output = loop.watched[n];
        watch(loop, relay, n, cell<uint32_t>(relay, output.column), output.bits);
    }
    ++relay.samples;
    return true;
}

}  // namespace

// Returns after `steps` of either, or sooner if `changes` might fill.
RS_EXPORT int run_loop(Loop* state, int64_t steps)
{
    Loop& loop = *state;
    while (steps-- > 0 && loop.change_count + loop.watched_count < loop.change_room) {
        const double position = double(loop.relay.samples) * loop.test_set.rate / loop.relay.rate;
        if (double(loop.test_set.samples) <= position) {
            step_test_set(loop);
            if (!(loop.status & RUN)) {
                return FINISHED;
            }
        } else {
            float signals[SIGNALS];
            sample(loop, float(position - double(loop.test_set.samples - 1)), signals);
            if (!step_relay(loop, signals)) {
                return BAD_INDEX;
            }
        }
    }
    return GOES_ON;
}

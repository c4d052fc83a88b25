#include "apps/terminals.h"

#include "apps/app.h"
#include "apps/event_log.h"
#include "board/board.h"
#include "link/crc.h"
#include "rs_runtime.h"

using namespace protocol;

namespace terminals {
namespace {

// A source below board::SIGNALS is that ADC channel.
const uint16_t LINE = 8, INVERTED_LINE = 12, CONSTANT = 16;
const uint16_t OUTPUT_LINES = 3;
const uint16_t WORDS = 4 * board::SIGNALS + 3 * (design::INPUTS + OUTPUT_LINES) + design::OUTPUTS;

struct Channel {
    float zero;  // the code for none
    float units_per_code;
} channels[board::SIGNALS];

// An input's source and its constant, or a line's output and the mask of its bit.
struct Terminal {
    uint16_t index;
    uint32_t bits;
} sources[design::INPUTS + 1], driven[OUTPUT_LINES];

struct Watch {
    uint16_t output;
    uint32_t last;
} watches[design::OUTPUTS + 1];
uint16_t watched;

const uint16_t* take(const uint16_t* words, Terminal* list, uint16_t count)
{
    for (uint16_t n = 0; n != count; ++n, words += 3) {
        list[n].index = words[0];
        list[n].bits = get_long(words + 1);
    }
    return words;
}

}  // namespace

Outcome commit(uint32_t checksum)
{
    const uint16_t* words = app::buffer;
    if (!app::in_buffer(0, WORDS)) {
        return BAD_ARGUMENT;
    }
    if (crc::of_words(words, WORDS) != checksum) {
        return BAD_CHECKSUM;
    }
    for (uint16_t n = 0; n < board::SIGNALS; ++n, words += 4) {
        channels[n].zero = rs::from_bits(get_long(words));
        channels[n].units_per_code = rs::from_bits(get_long(words + 2));
    }
    words = take(take(words, sources, design::INPUTS), driven, OUTPUT_LINES);
    watched = 0;
    for (uint16_t n = 0; n != design::OUTPUTS; ++n) {
        if (words[n] != 0U) {
            watches[watched++].output = n;
        }
    }
    for (uint16_t n = 0; n < OUTPUT_LINES; ++n) {
        if (driven[n].index >= design::OUTPUTS) {
            return BAD_ARGUMENT;
        }
    }
    return DONE;
}

void read(const uint16_t* codes, uint16_t lines, uint32_t* inputs)
{
    for (uint16_t n = 0; n != design::INPUTS; ++n) {
        const uint16_t source = sources[n].index;
        if (source < board::SIGNALS) {
            const uint16_t code = codes[source];
            if (code == 0U || code == board::FULL_CODE) {
                app::count_clipped_input();
            }
            const Channel& channel = channels[source];
            inputs[n] = rs::to_bits((float(code) - channel.zero) * channel.units_per_code);
        } else if (source >= LINE && source < CONSTANT) {
            const bool level = ((lines >> (source & 3U)) & 1U) != 0U;
            inputs[n] = level != (source >= INVERTED_LINE) ? 1U : 0U;
        } else {
            inputs[n] = sources[n].bits;
        }
    }
}

uint16_t lines(const uint32_t* outputs)
{
    uint16_t levels = 0;
    for (uint16_t n = 0; n < OUTPUT_LINES; ++n) {
        if ((outputs[driven[n].index] & driven[n].bits) != 0U) {
            levels = uint16_t(levels | (1U << n));
        }
    }
    return levels;
}

void log_changes(uint32_t sample, const uint32_t* outputs)
{
    for (uint16_t n = 0; n < watched; ++n) {
        Watch& watch = watches[n];
        const uint32_t value = outputs[watch.output];
        if (value != (sample == 0U ? 0U : watch.last)) {
            event_log::add(sample, watch.output, value);
        }
        watch.last = value;
    }
}

}  // namespace terminals

#include "apps/oscillogram.h"

#include "apps/app.h"
#include "board/board.h"

using namespace protocol;

namespace oscillogram {
namespace {

volatile struct Ring {
    uint16_t channels;
    uint16_t words;
    uint16_t head;       // where the next word goes
    uint16_t remaining;  // samples, from the trigger on
    bool triggered;
    uint32_t recorded;  // samples
} ring;

}  // namespace

bool arm(uint16_t channels, uint16_t samples, uint16_t pretrigger)
{
    uint32_t words = 0;
    for (uint16_t n = 0; n < board::SIGNALS; ++n) {
        words += ((channels >> n) & 1U) * samples;
    }
    if (!app::in_buffer(0, words) || pretrigger >= samples) {
        return false;
    }
    ring.channels = channels;
    ring.words = uint16_t(words);
    ring.head = 0;
    ring.remaining = uint16_t(samples - pretrigger);
    ring.triggered = false;
    ring.recorded = 0;
    return true;
}

Outcome describe(Reply& reply)
{
    reply.add_long(ring.recorded);
    return DONE;
}

void record(const uint16_t* codes, bool triggers)
{
    if (ring.remaining == 0U) {
        return;
    }
    uint16_t head = ring.head;
    for (uint16_t n = 0, channels = ring.channels; n < board::SIGNALS; ++n) {
        if (((channels >> n) & 1U) != 0U) {
            app::buffer[head++] = codes[n];
        }
    }
    ring.head = head == ring.words ? uint16_t(0) : head;
    ring.recorded = ring.recorded + 1U;
    if (triggers || ring.triggered) {
        ring.triggered = true;
        ring.remaining = uint16_t(ring.remaining - 1U);
    }
}

}  // namespace oscillogram

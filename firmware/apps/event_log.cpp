#include "apps/event_log.h"

#include "apps/design.h"

using namespace protocol;

namespace event_log {
namespace {

const uint16_t EVENT_WORDS = 5;

volatile uint16_t events[design::EVENTS][EVENT_WORDS];  // a power of two of them
volatile uint16_t added;                                // both counts wrap
volatile uint16_t taken;
volatile uint32_t lost;

}  // namespace

void clear()
{
    added = 0;
    taken = 0;
    lost = 0;
}

void add(uint32_t sample, uint16_t source, uint32_t value, uint16_t reserved)
{
    if (uint16_t(added - taken) >= uint16_t(design::EVENTS - reserved)) {
        lost = lost + 1U;
        return;
    }
    volatile uint16_t* event = events[added & (design::EVENTS - 1U)];
    event[0] = uint16_t(sample & 0xFFFFU);
    event[1] = uint16_t(sample >> 16);
    event[2] = source;
    event[3] = uint16_t(value & 0xFFFFU);
    event[4] = uint16_t(value >> 16);
    added = uint16_t(added + 1U);
}

Outcome take(Reply& reply)
{
    reply.add_long(lost);
    while (taken != added && reply.size + EVENT_WORDS <= PAYLOAD_WORDS) {
        for (uint16_t n = 0; n < EVENT_WORDS; ++n) {
            reply.add(events[taken & (design::EVENTS - 1U)][n]);
        }
        taken = uint16_t(taken + 1U);
    }
    return DONE;
}

}  // namespace event_log

#include "apps/settings.h"

#include "apps/design.h"
#include "link/protocol.h"
#include "rs_runtime.h"

namespace settings {

using design::Shape;

namespace {

uint16_t kind(uint16_t run) { return design::SHAPES[run] & Shape::KIND; }
uint16_t count(uint16_t run) { return design::SHAPES[run] & Shape::COUNT; }
uint16_t width(uint16_t run) { return kind(run) >= Shape::LONG ? 2 : 1; }

void put(uint16_t run, uint16_t n, const uint16_t* words)
{
    void* const address = design::ADDRESSES[run];
    switch (kind(run)) {
    case Shape::FLAG:
        static_cast<bool*>(address)[n] = words[0] != 0U;
        break;
    case Shape::WORD:
        static_cast<uint16_t*>(address)[n] = words[0];
        break;
    case Shape::LONG:
        static_cast<uint32_t*>(address)[n] = protocol::get_long(words);
        break;
    default:
        static_cast<float*>(address)[n] = rs::from_bits(protocol::get_long(words));
    }
}

uint32_t get(uint16_t run, uint16_t n)
{
    void* const address = design::ADDRESSES[run];
    switch (kind(run)) {
    case Shape::FLAG:
        return static_cast<bool*>(address)[n] ? 1U : 0U;
    case Shape::WORD:
        return static_cast<uint16_t*>(address)[n];
    case Shape::LONG:
        return static_cast<uint32_t*>(address)[n];
    default:
        return rs::to_bits(static_cast<float*>(address)[n]);
    }
}

}  // namespace

void store(const uint16_t* words)
{
    for (uint16_t run = 0; run < design::RUN_COUNT; ++run) {
        for (uint16_t n = 0; n < count(run); ++n, words += width(run)) {
            put(run, n, words);
        }
    }
}

uint16_t word(uint16_t index)
{
    uint16_t run = 0;
    for (; index >= count(run) * width(run); ++run) {
        index = uint16_t(index - count(run) * width(run));
    }
    uint16_t halves[2];
    protocol::put_long(halves, get(run, uint16_t(index / width(run))));
    return halves[index % width(run)];
}

}  // namespace settings

#include "apps/settings.h"

#include "apps/design.h"
#include "link/protocol.h"
#include "rs_runtime.h"

namespace settings {

using design::Field;

namespace {

uint16_t width(const Field& field) { return field.kind >= uint16_t(Field::LONG) ? 2 : 1; }

void put(const Field& field, uint16_t n, const uint16_t* words)
{
    switch (field.kind) {
    case Field::FLAG:
        static_cast<bool*>(field.address)[n] = words[0] != 0U;
        break;
    case Field::WORD:
        static_cast<uint16_t*>(field.address)[n] = words[0];
        break;
    case Field::LONG:
        static_cast<uint32_t*>(field.address)[n] = protocol::get_long(words);
        break;
    default:
        static_cast<float*>(field.address)[n] = rs::from_bits(protocol::get_long(words));
    }
}

uint32_t get(const Field& field, uint16_t n)
{
    switch (field.kind) {
    case Field::FLAG:
        return static_cast<bool*>(field.address)[n] ? 1U : 0U;
    case Field::WORD:
        return static_cast<uint16_t*>(field.address)[n];
    case Field::LONG:
        return static_cast<uint32_t*>(field.address)[n];
    default:
        return rs::to_bits(static_cast<float*>(field.address)[n]);
    }
}

}  // namespace

void store(const uint16_t* words)
{
    for (uint16_t f = 0; f < design::FIELD_COUNT; ++f) {
        const Field& field = design::FIELDS[f];
        for (uint16_t n = 0; n < field.count; ++n, words += width(field)) {
            put(field, n, words);
        }
    }
}

uint16_t word(uint16_t index)
{
    const Field* field = design::FIELDS;
    for (; index >= field->count * width(*field); ++field) {
        index = uint16_t(index - field->count * width(*field));
    }
    uint16_t halves[2];
    protocol::put_long(halves, get(*field, uint16_t(index / width(*field))));
    return halves[index % width(*field)];
}

}  // namespace settings

#include "apps/player.h"

#include "apps/app.h"
#include "board/board.h"
#include "link/crc.h"

using namespace protocol;

namespace player {
namespace {

const uint32_t ONE_SAMPLE = 0x1000000UL;  // of a record's position

volatile struct Record {
    uint16_t samples;
    uint16_t channels;
    uint32_t stride;  // of the position, each tick
    uint16_t index;
    uint32_t fraction;
} record;

// In pieces: a design that leaves the main loop little time would stretch one pass over the whole
// buffer beyond the watchdog's period.
uint32_t checksum_of_buffer(uint16_t words)
{
    const uint16_t PIECE = 256;
    uint32_t checksum = 0;
    for (uint16_t done = 0; done < words;) {
        const uint16_t left = uint16_t(words - done);
        const uint16_t count = left < PIECE ? left : PIECE;
        checksum = crc::of_words(app::buffer + done, count, checksum);
        done = uint16_t(done + count);
        board::service_watchdog();
    }
    return checksum;
}

}  // namespace

Outcome check(const Request& request, uint16_t most_channels)
{
    if (request.size != 6U) {
        return BAD_ARGUMENT;
    }
    const uint32_t size = uint32_t(request.words[0]) * request.words[1];
    const uint32_t stride = get_long(request.words + 2);
    if (size == 0U || request.words[1] > most_channels || !app::in_buffer(0, size) ||
        stride == 0U || stride > 64U * ONE_SAMPLE) {
        return BAD_ARGUMENT;
    }
    return checksum_of_buffer(uint16_t(size)) == get_long(request.words + 4) ? DONE : BAD_CHECKSUM;
}

void load(const Request& request)
{
    record.samples = request.words[0];
    record.channels = request.words[1];
    record.stride = get_long(request.words + 2);
}

void forget()
{
    record.samples = 0;
    record.channels = 0;
}

void rewind()
{
    record.index = 0;
    record.fraction = 0;
}

uint16_t channels() { return record.channels; }
uint16_t words() { return uint16_t(record.samples * record.channels); }

uint16_t code(uint16_t channel)
{
    const uint16_t width = record.channels;
    const uint16_t* now = app::buffer + record.index * width + channel;
    const uint16_t next = record.index + 1U < record.samples ? now[width] : now[0];
    const uint32_t weight = record.fraction >> 8;  // of 65536
    const uint32_t sum = now[0] * (0x10000U - weight) + next * weight + 0x8000U;
    return uint16_t((sum >> 16) & board::FULL_CODE);
}

bool advance()
{
    const uint32_t position = record.fraction + record.stride;
    record.fraction = position & (ONE_SAMPLE - 1U);
    record.index = uint16_t(record.index + (position >> 24));
    return record.index < record.samples;
}

}  // namespace player

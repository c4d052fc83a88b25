#include "link/framing.h"

#include "link/crc.h"

namespace framing {

using namespace protocol;

// A frame has fewer than 254 octets, so COBS adds exactly one and never needs its code 255.
typedef char frame_is_short[2 * FRAME_WORDS < 254 ? 1 : -1];

void Decoder::start()
{
    octets_ = 0;
    run_ = 0;
    begun_ = false;
    too_long_ = false;
}

Decoder::Result Decoder::take(uint16_t octet)
{
    if (octet == 0U) {
        const Result result = begun_ ? finish() : INCOMPLETE;
        start();
        return result;
    }
    if (run_ > 0U) {
        append(octet);
        --run_;
    } else {
        if (begun_) {
            append(0);
        }
        begun_ = true;
        run_ = uint16_t(octet - 1U);
    }
    return INCOMPLETE;
}

void Decoder::append(uint16_t octet)
{
    if (octets_ == 2U * FRAME_WORDS) {
        too_long_ = true;
        return;
    }
    uint16_t& word = words_[octets_ >> 1];
    word = (octets_ & 1U) != 0U ? uint16_t(word | (octet << 8)) : octet;
    ++octets_;
}

Decoder::Result Decoder::finish()
{
    const uint16_t words = uint16_t(octets_ >> 1);
    if (too_long_ || run_ != 0U || (octets_ & 1U) != 0U || words < HEADER_WORDS + CRC_WORDS) {
        return INVALID;
    }
    size_ = uint16_t(words - CRC_WORDS);
    return crc::of_words(words_, size_) == get_long(words_ + size_) ? VALID : INVALID;
}

void Encoder::start()
{
    position_ = 0;
    end_ = 0;
}

void Encoder::send(uint16_t* words, uint16_t size)
{
    put_long(words + size, crc::of_words(words, size));
    words_ = words;
    octets_ = uint16_t(2U * (size + CRC_WORDS));
    position_ = 0;
    end_ = uint16_t(octets_ + 3U);
}

uint16_t Encoder::peek() const
{
    if (position_ == 0U || position_ + 1U == end_) {
        return 0;
    }
    if (position_ > 1U) {
        const uint16_t value = octet(uint16_t(position_ - 2U));
        if (value != 0U) {
            return value;
        }
    }
    // The first code, and each zero, becomes the distance to the next zero or to the end.
    uint16_t next = uint16_t(position_ - 1U);
    while (next < octets_ && octet(next) != 0U) {
        ++next;
    }
    return uint16_t(next + 2U - position_);
}

uint16_t Encoder::octet(uint16_t index) const
{
    const uint16_t word = words_[index >> 1];
    return uint16_t((index & 1U) != 0U ? word >> 8 : word & 0xFFU);
}

}  // namespace framing

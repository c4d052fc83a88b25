// Frames of 16-bit words on a line of octets: a CRC, then COBS, with a zero on either side.
// No type here is narrower than 16 bits, so the code is the same whatever the width of char.
#ifndef LINK_FRAMING_H
#define LINK_FRAMING_H

#include "link/protocol.h"

namespace framing {

class Decoder {
public:
    enum Result { INCOMPLETE, VALID, INVALID };

    void start();
    Result take(uint16_t octet);

    // The last valid frame, without its CRC, until the next call of take().
    const uint16_t* words() const { return words_; }
    uint16_t size() const { return size_; }

private:
    void append(uint16_t octet);
    Result finish();

    uint16_t words_[protocol::FRAME_WORDS];
    uint16_t size_;
    uint16_t octets_;
    uint16_t run_;  // octets until the next COBS code
    bool begun_;
    bool too_long_;
};

// Encodes as it sends, from the caller's words, which must stay as they are until it is idle.
class Encoder {
public:
    void start();
    void send(uint16_t* words, uint16_t size);  // appends the CRC, for which there must be room
    bool idle() const { return position_ == end_; }
    uint16_t peek() const;
    void advance() { ++position_; }

private:
    uint16_t octet(uint16_t index) const;

    const uint16_t* words_;
    uint16_t octets_;
    uint16_t position_;
    uint16_t end_;
};

}  // namespace framing

#endif

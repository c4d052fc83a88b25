// The numbers of the serial protocol. docs/protocol.md describes it.
#ifndef LINK_PROTOCOL_H
#define LINK_PROTOCOL_H

#include <stdint.h>

namespace protocol {

const uint16_t VERSION = 1;
const uint16_t HEADER_WORDS = 4;  // version and code, sequence, session
const uint16_t PAYLOAD_WORDS = 120;
const uint16_t CRC_WORDS = 2;
const uint16_t FRAME_WORDS = HEADER_WORDS + PAYLOAD_WORDS + CRC_WORDS;

enum Command {
    HELLO = 0x01,
    IDENTIFY = 0x02,
    STATUS = 0x03,
    WRITE_BUFFER = 0x04,
    READ_BUFFER = 0x05,
    COMMIT_SETTINGS = 0x06,
    READ_SETTINGS = 0x07,
    SET_OUTPUT = 0x08,
    SET_REPLAY = 0x09,
    REPLAY = 0x0A,
    ARM_FAULT = 0x10,
    TRIGGER_FAULT = 0x11,
    LOAD_RECORD = 0x12,
    PLAY_RECORD = 0x13,
    ARM_CAPTURE = 0x20,
    DESCRIBE_CAPTURE = 0x21,
    HOLD_LEVELS = 0x30,
    READ_LEVELS = 0x31,
    READ_EVENTS = 0x32,
    START_SHOT = 0x33,
    COMMIT_WIRING = 0x34,
    ARM_RELAY = 0x35,
    DESCRIBE_OSCILLOGRAM = 0x36
};

enum Outcome {
    DONE = 0x80,
    DAMAGED = 0x81,
    OTHER_VERSION = 0x82,
    RESTARTED = 0x83,
    OTHER_SESSION = 0x84,
    UNKNOWN_COMMAND = 0x85,
    BAD_ARGUMENT = 0x86,
    BAD_CHECKSUM = 0x87,
    NOT_READY = 0x88
};

enum Role { SIMULATOR = 1, CORRECTOR = 2, TEST_SET = 3, RELAY = 4 };

// What a fault, a playback, a capture or a shot is doing.
enum Activity { IDLE = 0, ARMED = 1, RUNNING = 2, FINISHED = 3 };

// A 32-bit value is two words, the low one first.
inline uint32_t get_long(const uint16_t* words) { return words[0] | (uint32_t(words[1]) << 16); }

inline void put_long(uint16_t* words, uint32_t value)
{
    words[0] = uint16_t(value & 0xFFFFU);
    words[1] = uint16_t(value >> 16);
}

struct Request {
    uint16_t command;
    uint16_t size;  // words
    const uint16_t* words;
};

struct Reply {
    uint16_t size;
    uint16_t* words;  // room for PAYLOAD_WORDS

    void add(uint16_t word) { words[size++] = word; }
    void add_long(uint32_t value)
    {
        put_long(words + size, value);
        size = uint16_t(size + 2U);
    }
};

}  // namespace protocol

#endif

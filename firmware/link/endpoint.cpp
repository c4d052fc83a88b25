#include "link/endpoint.h"

#include "board/board.h"
#include "link/framing.h"

namespace endpoint {

using namespace protocol;
using framing::Decoder;

namespace {

const uint16_t OCTETS_A_PASS = 32;  // so that a babbling line cannot hold the main loop

Decoder decoder;
framing::Encoder encoder;
bool request_waits;  // for the encoder

uint32_t session;  // 0 until a host says HELLO, which is how a host learns of a restart
uint16_t sequence;
uint16_t last_reply[FRAME_WORDS];  // kept for a repeat of its request
uint16_t last_reply_size;
uint16_t notice[HEADER_WORDS + CRC_WORDS];

uint32_t command_count;
uint32_t damaged_count;

void put_header(uint16_t* frame, Outcome outcome, uint16_t number, uint32_t host)
{
    frame[0] = uint16_t(VERSION | (uint16_t(outcome) << 8));
    frame[1] = number;
    put_long(frame + 2, host);
}

void notify(Outcome outcome, uint16_t number, uint32_t host)
{
    put_header(notice, outcome, number, host);
    encoder.send(notice, HEADER_WORDS);
}

void carry_out(const Request& request, uint16_t number)
{
    Reply reply = {0, last_reply + HEADER_WORDS};
    ++command_count;
    sequence = number;
    put_header(last_reply, execute(request, reply), number, session);
    last_reply_size = uint16_t(HEADER_WORDS + reply.size);
    encoder.send(last_reply, last_reply_size);
}

void answer(const uint16_t* frame, uint16_t size)
{
    const Request request = {
        uint16_t(frame[0] >> 8), uint16_t(size - HEADER_WORDS), frame + HEADER_WORDS};
    const uint16_t number = frame[1];
    const uint32_t host = get_long(frame + 2);

    if (request.command >= uint16_t(DONE)) {
        return;  // a reply: the line echoes
    }
    if ((frame[0] & 0xFFU) != VERSION) {
        notify(OTHER_VERSION, number, host);
    } else if (host == 0U) {
        notify(BAD_ARGUMENT, number, host);
    } else if (host == session) {
        const uint16_t ahead = uint16_t(number - sequence);
        if (ahead == 0U) {
            encoder.send(last_reply, last_reply_size);
        } else if (ahead < 0x8000U) {
            carry_out(request, number);
        }
    } else if (request.command == uint16_t(HELLO)) {
        session = host;
        carry_out(request, number);
    } else {
        notify(session == 0U ? RESTARTED : OTHER_SESSION, number, host);
    }
}

void receive()
{
    uint16_t octet;
    for (uint16_t n = 0; n < OCTETS_A_PASS && !request_waits && board::serial_get(octet); ++n) {
        const Decoder::Result result = decoder.take(uint16_t(octet & 0xFFU));
        request_waits = result == Decoder::VALID;
        if (result == Decoder::INVALID) {
            ++damaged_count;
            if (encoder.idle()) {
                notify(DAMAGED, 0, 0);
            }
        }
    }
}

}  // namespace

void start()
{
    decoder.start();
    encoder.start();
    request_waits = false;
    session = 0;
    command_count = 0;
    damaged_count = 0;
}

void poll()
{
    receive();
    if (request_waits && encoder.idle()) {
        request_waits = false;
        answer(decoder.words(), decoder.size());
    }
    while (!encoder.idle() && board::serial_put(encoder.peek())) {
        encoder.advance();
    }
}

uint32_t commands() { return command_count; }
uint32_t damaged_frames() { return damaged_count; }

}  // namespace endpoint

// The test set: RelayTestSet drives seven DACs and four lines, and the relay's lines are timed.
//
// What is computed in one sample goes out at the start of the next, all at once, however long the
// computing took. Sample 0 of a shot is the one at whose start its first values go out.
#include "apps/app.h"
#include "apps/event_log.h"
#include "apps/player.h"
#include "board/board.h"
#include "rs_runtime.h"

using namespace protocol;

namespace role {

const Role ROLE = TEST_SET;

namespace {

const uint16_t STATUS_OUTPUT = board::SIGNALS;  // of the design, after its signals
const uint16_t RUN = 4;                         // in that status
const uint16_t TRIP = 1, CLOSE = 2;             // among the lines from the relay
enum Source { OWN_STATUS = 0, RELAY_LINES = 1 };

// A chattering relay must not crowd the mark or the shot's end out of the log.
const uint16_t OWN_EVENTS = design::EVENTS / 4U;

// All volatile, so that the compiler keeps the store to `activity` after the others.
volatile uint16_t activity;  // ARMED while levels are held

volatile struct Shot {
    float codes_per_unit[board::SIGNALS];
    uint16_t played;  // a bit for each DAC that takes a channel of the record, in their order
    bool playing;     // until the record ends
    uint32_t sample;  // the next to be computed
    uint16_t heard;   // the relay's lines
} shot;

volatile uint16_t held_codes[board::SIGNALS];
volatile uint16_t held_lines;
uint16_t status;  // as last computed

void listen()
{
    const uint16_t lines = board::read_lines();
    if (lines != shot.heard && shot.sample != 0U) {
        shot.heard = lines;
        event_log::add(shot.sample - 1U, RELAY_LINES, lines, OWN_EVENTS);
    }
}

void play(uint16_t* codes)
{
    uint16_t channel = 0;
    for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
        if (((shot.played >> dac) & 1U) != 0U) {
            codes[dac] = player::code(channel++);
        }
    }
    shot.playing = player::advance();
}

void compute(uint16_t* codes)
{
    const uint32_t inputs[] = {(shot.heard & TRIP) != 0U, (shot.heard & CLOSE) != 0U};
    uint32_t outputs[design::OUTPUTS];
    design::step(inputs, outputs);
    if (outputs[STATUS_OUTPUT] != status) {
        status = uint16_t(outputs[STATUS_OUTPUT]);
        event_log::add(shot.sample, OWN_STATUS, status);
    }
    shot.sample = shot.sample + 1U;
    if ((status & RUN) == 0U) {
        activity = FINISHED;
    } else if (shot.playing) {
        play(codes);
    } else {
        for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
            codes[dac] = app::to_code(rs::from_bits(outputs[dac]) * shot.codes_per_unit[dac]);
        }
    }
}

uint16_t count_bits(uint16_t word)
{
    uint16_t count = 0;
    for (; word != 0U; word = uint16_t(word >> 1)) {
        count = uint16_t(count + (word & 1U));
    }
    return count;
}

Outcome start_shot(const uint16_t* words)
{
    const uint16_t played = words[2 * board::SIGNALS];
    if ((played >> board::SIGNALS) != 0U) {
        return BAD_ARGUMENT;
    }
    const bool has_record = played == 0U || count_bits(played) == player::channels();
    if (!has_record || !app::output_is_on() || !app::design_runs()) {
        return NOT_READY;
    }
    activity = IDLE;
    app::reset_design();
    event_log::clear();
    player::rewind();
    for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
        shot.codes_per_unit[dac] = rs::from_bits(get_long(words + 2U * dac));
    }
    shot.played = played;
    shot.playing = played != 0U;
    shot.sample = 0;
    shot.heard = 0;
    activity = RUNNING;
    return DONE;
}

Outcome hold_levels(const uint16_t* words)
{
    if (!app::output_is_on()) {
        return NOT_READY;
    }
    activity = IDLE;
    held_lines = words[0];
    for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
        held_codes[dac] = words[1U + dac];
    }
    activity = ARMED;
    return DONE;
}

Outcome load_record(const Request& request)
{
    const Outcome outcome = player::check(request, board::SIGNALS);
    if (outcome == DONE) {
        activity = IDLE;
        player::load(request);
    }
    return outcome;
}

}  // namespace

void start()
{
    activity = IDLE;
    status = 0;
    shot.sample = 0;
    shot.playing = false;
    player::forget();
    event_log::clear();
    board::start_dac_bank();
    board::start_lines();
}

void sample()
{
    board::load_dacs();
    board::write_lines(status);
    if (activity != FINISHED && !(app::output_is_on() && app::design_runs())) {
        activity = IDLE;
    }
    uint16_t codes[board::SIGNALS];
    for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
        codes[dac] = activity == ARMED ? held_codes[dac] : board::ZERO_CODE;
    }
    if (activity == RUNNING) {
        status = shot.sample == 0U ? uint16_t(0) : status;
        listen();
        compute(codes);
    } else {
        status = activity == ARMED ? held_lines : uint16_t(0);
    }
    for (uint16_t dac = 0; dac < board::SIGNALS; ++dac) {
        app::drive(dac, codes[dac]);
    }
}

void stop() { activity = IDLE; }
void output_ended() { activity = IDLE; }

void release_buffer(uint16_t offset)
{
    if (offset < player::words()) {
        if (shot.playing) {
            activity = IDLE;
        }
        player::forget();
    }
}

void report(Reply& reply)
{
    reply.add(activity);
    reply.add_long(shot.sample);
}

Outcome execute(const Request& request, Reply& reply)
{
    switch (request.command) {
    case LOAD_RECORD:
        return load_record(request);
    case HOLD_LEVELS:
        return request.size == 1U + board::SIGNALS ? hold_levels(request.words) : BAD_ARGUMENT;
    case READ_LEVELS:
        reply.add(board::read_lines());
        return DONE;
    case READ_EVENTS:
        return event_log::take(reply);
    case START_SHOT:
        return request.size == 2U * board::SIGNALS + 1U ? start_shot(request.words) : BAD_ARGUMENT;
    default:
        return UNKNOWN_COMMAND;
    }
}

}  // namespace role

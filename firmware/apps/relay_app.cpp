// The relay board: any design between seven ADC channels and the digital lines, with an event log
// and an oscillogram. The design runs, from a reset, for as long as the test set's run line is high.
#include "apps/app.h"
#include "apps/event_log.h"
#include "apps/oscillogram.h"
#include "apps/terminals.h"
#include "board/board.h"

using namespace protocol;

namespace role {

const Role ROLE = RELAY;

namespace {

const uint16_t RUN = 4;               // among the lines from the test set
const uint16_t OWN_LINES_SHIFT = 4;   // in a trigger's mask, above those
const uint16_t SUMMED_SAMPLES = 32;

// All volatile, so that the compiler keeps the store to `activity` after the others.
volatile uint16_t activity;
volatile bool wired;
volatile uint16_t triggers;
volatile uint32_t samples;  // of the shot

// For checking the wiring, and calibrating it.
volatile uint16_t held_lines;
volatile uint16_t summed;  // samples
volatile uint32_t sums[board::SIGNALS];

uint16_t protect(const uint16_t* codes, uint16_t heard)
{
    uint32_t inputs[design::INPUTS + 1], outputs[design::OUTPUTS + 1];
    terminals::read(codes, heard, inputs);
    design::step(inputs, outputs);
    const uint16_t lines = terminals::lines(outputs);
    board::write_lines(lines);
    terminals::log_changes(samples, outputs);
    samples = samples + 1U;
    return lines;
}

void sum(const uint16_t* codes)
{
    for (uint16_t n = 0; n < board::SIGNALS; ++n) {
        sums[n] = codes[n] + (summed == 0U ? 0U : sums[n]);
    }
    summed = uint16_t(summed + 1U);
}

Outcome arm(const uint16_t* words)
{
    if (!wired || !app::output_is_on() || !app::design_runs()) {
        return NOT_READY;
    }
    activity = IDLE;
    if (!oscillogram::arm(words[0], words[1], words[2])) {
        return BAD_ARGUMENT;
    }
    app::reset_design();
    event_log::clear();
    held_lines = 0;
    triggers = words[3];
    samples = 0;
    activity = ARMED;
    return DONE;
}

Outcome commit_wiring(uint32_t checksum)
{
    activity = IDLE;
    const Outcome outcome = terminals::commit(checksum);
    wired = outcome == DONE;
    return outcome;
}

Outcome hold_levels(uint16_t lines)
{
    activity = IDLE;
    held_lines = lines;
    summed = 0;
    return DONE;
}

Outcome read_levels(Reply& reply)
{
    reply.add(board::read_lines());
    const uint16_t count = summed;  // read first: a full count means that the sums are final
    reply.add(count);
    for (uint16_t n = 0; n < board::SIGNALS; ++n) {
        reply.add_long(count == SUMMED_SAMPLES ? sums[n] : 0U);
    }
    return DONE;
}

}  // namespace

void start()
{
    activity = IDLE;
    wired = false;
    samples = 0;
    held_lines = 0;
    summed = 0;
    event_log::clear();
    board::start_adc_bank();
    board::start_lines();
}

void sample()
{
    uint16_t codes[board::SIGNALS];
    for (uint16_t n = 0; n < board::SIGNALS; ++n) {
        codes[n] = board::read_adc(n);
    }
    const uint16_t heard = board::read_lines();
    const bool is_live = app::output_is_on() && app::design_runs();
    if (activity == ARMED || activity == RUNNING) {
        if (!is_live) {
            activity = IDLE;
        } else if ((heard & RUN) != 0U) {
            activity = RUNNING;
        } else if (activity == RUNNING) {
            activity = FINISHED;
        }
    }
    if (activity == RUNNING) {
        const uint16_t lines = protect(codes, heard);
        oscillogram::record(codes, ((heard | (lines << OWN_LINES_SHIFT)) & triggers) != 0);
        return;
    }
    if (!is_live) {
        held_lines = 0;  // or they would come back with the output
    }
    board::write_lines(held_lines);
    if (summed < SUMMED_SAMPLES) {
        sum(codes);
    }
}

void stop() { activity = IDLE; }
void release_buffer(uint16_t) { activity = IDLE; }
void output_ended() { held_lines = 0; }

void report(Reply& reply)
{
    reply.add(activity);
    reply.add_long(samples);
}

Outcome execute(const Request& request, Reply& reply)
{
    switch (request.command) {
    case HOLD_LEVELS:
        return request.size == 1U ? hold_levels(request.words[0]) : BAD_ARGUMENT;
    case READ_LEVELS:
        return read_levels(reply);
    case READ_EVENTS:
        return event_log::take(reply);
    case COMMIT_WIRING:
        return request.size == 2U ? commit_wiring(get_long(request.words)) : BAD_ARGUMENT;
    case ARM_RELAY:
        return request.size == 4U ? arm(request.words) : BAD_ARGUMENT;
    case DESCRIBE_OSCILLOGRAM:
        return activity == FINISHED ? oscillogram::describe(reply) : NOT_READY;
    default:
        return UNKNOWN_COMMAND;
    }
}

}  // namespace role

// The corrector board: any design between the ADC and DAC 0, with a pre-trigger capture.
#include "apps/app.h"
#include "board/board.h"
#include "link/crc.h"

using namespace protocol;

namespace role {

const Role ROLE = CORRECTOR;

namespace {

// A capture's columns are chosen by bit: the ADC channels from bit 0, and then the DAC.
const uint16_t COLUMNS = design::ADC_CHANNELS + 1;

// All volatile, so that the compiler keeps the store to `activity` after the others.
volatile uint16_t activity;

volatile struct Recording {
    uint16_t columns;
    uint16_t words;      // of the ring
    uint16_t head;       // where the next word goes
    uint16_t remaining;  // samples, from the trigger on
    uint16_t level;      // codes either side of zero current; 0 for none
    uint16_t flags;      // any of which triggers
    uint32_t recorded;   // samples
    uint32_t trigger;    // the sample that triggered
    uint32_t checksum;   // of every output of every recorded sample
} capture;

bool is_recording() { return activity == ARMED || activity == RUNNING; }

bool triggers(const uint16_t* codes, uint16_t flags)
{
    const uint16_t level = capture.level;
    if (level == 0U) {
        return capture.flags == 0U || (flags & capture.flags) != 0U;
    }
    for (uint16_t n = 0; n < design::ADC_CHANNELS; ++n) {
        const bool beyond =
            codes[n] >= board::ZERO_CODE + level || codes[n] + level <= board::ZERO_CODE;
        if (beyond && ((capture.columns >> n) & 1U) != 0U) {
            return true;
        }
    }
    return (flags & capture.flags) != 0U;
}

// A word holds a 12-bit code under four of the design's flags.
void store(const uint16_t* codes, uint16_t flags)
{
    uint16_t head = capture.head;
    for (uint16_t n = 0; n < COLUMNS; ++n) {
        if (((capture.columns >> n) & 1U) != 0U) {
            app::buffer[head++] = uint16_t(codes[n] | ((flags & 0xFU) << 12));
            flags = uint16_t(flags >> 4);
        }
    }
    capture.head = head == capture.words ? uint16_t(0) : head;
}

void record(const uint16_t* codes, const uint32_t* outputs)
{
    const uint16_t flags = design::flags(outputs);
    store(codes, flags);
    for (uint16_t n = 0; n != design::OUTPUTS; ++n) {
        uint16_t words[2];
        put_long(words, outputs[n]);
        capture.checksum = crc::of_words(words, 2, capture.checksum);
    }
    if (activity == ARMED && triggers(codes, flags)) {
        capture.trigger = capture.recorded;
        activity = RUNNING;
    }
    capture.recorded = capture.recorded + 1U;
    if (activity == RUNNING) {
        capture.remaining = uint16_t(capture.remaining - 1U);
        if (capture.remaining == 0U) {
            activity = FINISHED;
        }
    }
}

Outcome arm_capture(const uint16_t* arguments)
{
    const uint16_t samples = arguments[0], before = arguments[1], columns = arguments[2];
    const uint16_t level = arguments[3], flags = arguments[4];
    const bool restart = arguments[5] != 0U;
    uint32_t words = 0;
    for (uint16_t n = 0; n < COLUMNS; ++n) {
        words += ((columns >> n) & 1U) * samples;
    }
    if (words == 0U || !app::in_buffer(0, words) || before >= samples || level > board::ZERO_CODE) {
        return BAD_ARGUMENT;
    }
    if (!app::design_runs()) {
        return NOT_READY;
    }
    activity = IDLE;
    capture.columns = columns;
    capture.words = uint16_t(words);
    capture.head = 0;
    capture.remaining = uint16_t(samples - before);
    capture.level = level;
    capture.flags = flags;
    capture.recorded = 0;
    capture.checksum = 0;
    if (restart) {  // the first sample recorded is then the first after the reset
        app::pause_design();
        app::reset_design();
    }
    activity = ARMED;
    app::resume_design();
    return DONE;
}

Outcome describe_capture(Reply& reply)
{
    if (activity != FINISHED) {
        return NOT_READY;
    }
    reply.add_long(capture.recorded);
    reply.add_long(capture.trigger);
    reply.add_long(capture.checksum);
    return DONE;
}

}  // namespace

void start()
{
    activity = IDLE;
    capture.words = 0;
    capture.recorded = 0;
}

void sample()
{
    if (!app::design_runs()) {
        app::drive(0, board::ZERO_CODE);
        return;
    }
    uint16_t codes[COLUMNS];
    float amps[design::ADC_CHANNELS];
    for (uint16_t n = 0; n < design::ADC_CHANNELS; ++n) {
        codes[n] = board::read_adc(n);
        amps[n] = (float(codes[n]) - 2048.0f) * design::amps_per_code;
        const bool wired = ((design::ADC_MASK >> n) & 1U) != 0U;
        if (wired && (codes[n] == 0U || codes[n] == board::FULL_CODE)) {
            app::count_clipped_input();
        }
    }
    uint32_t inputs[design::INPUTS + 1], outputs[design::OUTPUTS + 1];
    design::wire_inputs(amps, false, inputs);
    design::step(inputs, outputs);
    codes[COLUMNS - 1] = app::to_code(design::analog_output(outputs, 0));
    app::drive(0, codes[COLUMNS - 1]);
    if (is_recording()) {
        record(codes, outputs);
    }
}

void stop()
{
    if (is_recording()) {
        activity = IDLE;
    }
}

void output_ended() {}

void release_buffer(uint16_t offset)
{
    if (offset < capture.words) {
        activity = IDLE;
    }
}

void report(Reply& reply)
{
    reply.add(activity);
    reply.add_long(capture.recorded);
}

Outcome execute(const Request& request, Reply& reply)
{
    switch (request.command) {
    case ARM_CAPTURE:
        return request.size == 6U ? arm_capture(request.words) : BAD_ARGUMENT;
    case DESCRIBE_CAPTURE:
        return describe_capture(reply);
    default:
        return UNKNOWN_COMMAND;
    }
}

}  // namespace role

// The simulator board: a design, or an uploaded record, drives both DACs.
#include "apps/app.h"
#include "board/board.h"
#include "link/crc.h"

using namespace protocol;

namespace role {

const Role ROLE = SIMULATOR;

namespace {

const uint32_t ONE_SAMPLE = 0x1000000UL;  // of a record's position

// All volatile, so that the compiler keeps the store to `activity` after the others.
volatile uint16_t activity;
volatile bool playing;  // RUNNING means the record, and not a fault
volatile uint32_t shots;

volatile struct Fault {
    uint32_t delay;     // samples
    uint32_t duration;  // samples
    bool struck;
} fault;

volatile struct Record {
    uint16_t samples;  // 0 when there is none
    uint16_t channels;
    uint32_t stride;  // of the position, each tick
    uint16_t index;
    uint32_t fraction;
} record;

bool fault_commanded()
{
    if (activity != RUNNING || playing) {
        return false;
    }
    if (fault.delay > 0U) {
        fault.delay = fault.delay - 1U;
        return false;
    }
    return true;
}

// The design may wait for its angle of inception. The duration counts from then.
void time_fault(uint16_t flags)
{
    fault.struck = fault.struck || (flags & design::FAULT_FLAG) == design::FAULT_FLAG;
    if (fault.struck) {
        fault.duration = fault.duration - 1U;
        if (fault.duration == 0U) {
            activity = FINISHED;
        }
    }
}

uint16_t recorded_code(uint16_t dac)
{
    const uint16_t channels = record.channels;
    const uint16_t* now = app::buffer + record.index * channels + (dac < channels ? dac : 0U);
    const uint16_t next = record.index + 1U < record.samples ? now[channels] : now[0];
    const uint32_t weight = record.fraction >> 8;  // of 65536
    const uint32_t sum = now[0] * (0x10000U - weight) + next * weight + 0x8000U;
    return uint16_t((sum >> 16) & board::FULL_CODE);
}

void advance_record()
{
    const uint32_t position = record.fraction + record.stride;
    record.fraction = position & (ONE_SAMPLE - 1U);
    record.index = uint16_t(record.index + (position >> 24));
    if (record.index >= record.samples) {
        activity = FINISHED;
    }
}

Outcome arm_fault(uint32_t delay, uint32_t duration)
{
    if (duration == 0U) {
        return BAD_ARGUMENT;
    }
    activity = IDLE;
    fault.delay = delay;
    fault.duration = duration;
    fault.struck = false;
    activity = ARMED;
    return DONE;
}

Outcome fire(bool ready, bool the_record)
{
    if (!ready || !app::output_is_on()) {
        return NOT_READY;
    }
    activity = IDLE;
    playing = the_record;
    record.index = 0;
    record.fraction = 0;
    shots = shots + 1U;
    activity = RUNNING;
    return DONE;
}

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

Outcome load_record(uint16_t samples, uint16_t channels, uint32_t stride, uint32_t checksum)
{
    const uint32_t words = uint32_t(samples) * channels;
    if (words == 0U || channels > board::DAC_COUNT || !app::in_buffer(0, words) || stride == 0U ||
        stride > 64U * ONE_SAMPLE) {
        return BAD_ARGUMENT;
    }
    if (checksum_of_buffer(uint16_t(words)) != checksum) {
        return BAD_CHECKSUM;
    }
    activity = IDLE;
    record.samples = samples;
    record.channels = channels;
    record.stride = stride;
    return DONE;
}

}  // namespace

void start()
{
    activity = IDLE;
    playing = false;
    shots = 0;
    record.samples = 0;
    record.channels = 0;
}

void sample()
{
    uint16_t codes[board::DAC_COUNT] = {board::ZERO_CODE, board::ZERO_CODE};
    if (activity == RUNNING && !app::output_is_on()) {
        activity = IDLE;
    }
    if (activity == RUNNING && playing) {
        codes[0] = recorded_code(0);
        codes[1] = recorded_code(1);
        advance_record();
    } else if (app::design_runs()) {
        uint32_t inputs[design::INPUTS + 1], outputs[design::OUTPUTS + 1];
        const bool commanded = fault_commanded();
        design::wire_inputs(0, commanded, inputs);
        design::step(inputs, outputs);
        codes[0] = app::to_code(design::analog_output(outputs, 0));
        codes[1] = app::to_code(design::analog_output(outputs, 1));
        if (commanded) {
            time_fault(design::flags(outputs));
        }
    }
    app::drive(0, codes[0]);
    app::drive(1, codes[1]);
}

void stop() { activity = IDLE; }
void output_ended() { activity = IDLE; }

void release_buffer(uint16_t offset)
{
    if (offset < record.samples * record.channels) {
        if (playing && activity == RUNNING) {
            activity = IDLE;
        }
        record.samples = 0;
    }
}

void report(Reply& reply)
{
    reply.add(activity);
    reply.add_long(shots);
}

Outcome execute(const Request& request, Reply&)
{
    const uint16_t* words = request.words;
    switch (request.command) {
    case ARM_FAULT:
        return request.size == 4U ? arm_fault(get_long(words), get_long(words + 2)) : BAD_ARGUMENT;
    case TRIGGER_FAULT:
        return fire(activity == ARMED, false);
    case LOAD_RECORD:
        if (request.size != 6U) {
            return BAD_ARGUMENT;
        }
        return load_record(words[0], words[1], get_long(words + 2), get_long(words + 4));
    case PLAY_RECORD:
        return fire(record.samples > 0U, true);
    default:
        return UNKNOWN_COMMAND;
    }
}

}  // namespace role

// The simulator board: a design, or an uploaded record, drives both DACs.
#include "apps/app.h"
#include "apps/player.h"
#include "board/board.h"

using namespace protocol;

namespace role {

const Role ROLE = SIMULATOR;

namespace {

// All volatile, so that the compiler keeps the store to `activity` after the others.
volatile uint16_t activity;
volatile bool playing;  // RUNNING means the record, and not a fault
volatile uint32_t shots;

volatile struct Fault {
    uint32_t delay;     // samples
    uint32_t duration;  // samples
    bool struck;
} fault;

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
    player::rewind();
    shots = shots + 1U;
    activity = RUNNING;
    return DONE;
}

Outcome load_record(const Request& request)
{
    const Outcome outcome = player::check(request, board::DAC_COUNT);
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
    playing = false;
    shots = 0;
    player::forget();
}

void sample()
{
    uint16_t codes[board::DAC_COUNT] = {board::ZERO_CODE, board::ZERO_CODE};
    if (activity == RUNNING && !app::output_is_on()) {
        activity = IDLE;
    }
    if (activity == RUNNING && playing) {
        codes[0] = player::code(0);
        codes[1] = player::code(uint16_t(player::channels() - 1U));
        if (!player::advance()) {
            activity = FINISHED;
        }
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
    if (offset < player::words()) {
        if (playing && activity == RUNNING) {
            activity = IDLE;
        }
        player::forget();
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
        return load_record(request);
    case PLAY_RECORD:
        return fire(player::words() > 0U, true);
    default:
        return UNKNOWN_COMMAND;
    }
}

}  // namespace role

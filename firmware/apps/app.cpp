// The commands that every board knows, and the guards round the sampling interrupt.
#include "apps/app.h"

#include "apps/settings.h"
#include "board/board.h"
#include "link/crc.h"
#include "link/endpoint.h"

using namespace protocol;

namespace app {

uint16_t buffer[design::BUFFER_WORDS];

namespace {

// A design that leaves the main loop no time is halted before the watchdog would bite.
const uint32_t STARVED_CYCLES = board::CPU_HZ / 10U;

volatile bool paused;
volatile bool replaying;
volatile bool overloaded;
volatile bool main_loop_ran;
uint32_t main_loop_seen;  // the cycle count when the interrupt last saw that

volatile uint32_t lease;  // samples until the output returns to zero current
uint32_t full_lease;      // 0 while the host wants it off

volatile uint32_t clipped_inputs;
volatile uint32_t clipped_outputs;
bool configured;

void set_output(uint32_t samples)
{
    full_lease = samples;
    lease = samples;
    if (samples == 0U) {
        role::output_ended();
    }
}

void clear_counts()
{
    board::clear_timing();
    clipped_inputs = 0;
    clipped_outputs = 0;
}

Outcome set_replay(bool on)
{
    if (on || replaying) {
        role::stop();
        set_output(0);
        replaying = true;
        reset_design();
        replaying = on;
    }
    return DONE;
}

Outcome identify(Reply& reply)
{
    reply.add(uint16_t(role::ROLE));
    reply.add(board::is_virtual());
    for (uint16_t n = 0; n < 4U; ++n) {
        reply.add(design::HASH[n]);
    }
    reply.add_long(design::PERIOD);
    reply.add(design::BUFFER_WORDS);
    reply.add(design::SETTING_WORDS);
    for (const char* letter = design::NAME; *letter != '\0'; ++letter) {
        reply.add(uint16_t(*letter));
    }
    return DONE;
}

Outcome status(Reply& reply)
{
    const board::Timing timing = board::timing();
    reply.add_long(timing.samples);
    reply.add_long(timing.last_cycles);
    reply.add_long(timing.worst_cycles);
    reply.add_long(timing.overruns);
    reply.add_long(clipped_inputs);
    reply.add_long(clipped_outputs);
    reply.add_long(endpoint::commands());
    reply.add_long(endpoint::damaged_frames());
    reply.add(board::serial_errors());
    reply.add(configured);
    reply.add(output_is_on());
    reply.add(full_lease != 0U && !output_is_on());
    reply.add(overloaded);
    reply.add(board::watchdog_caused_reset());
    role::report(reply);
    return DONE;
}

Outcome write_buffer(uint16_t offset, const uint16_t* words, uint16_t count)
{
    if (!in_buffer(offset, count)) {
        return BAD_ARGUMENT;
    }
    role::release_buffer(offset);
    for (uint16_t n = 0; n < count; ++n) {
        buffer[offset + n] = words[n];
    }
    return DONE;
}

uint16_t buffer_word(uint16_t index) { return buffer[index]; }

Outcome read(uint16_t (*word)(uint16_t), uint16_t size, const Request& request, Reply& reply)
{
    if (request.size != 2U) {
        return BAD_ARGUMENT;
    }
    const uint16_t offset = request.words[0], count = request.words[1];
    if (count > PAYLOAD_WORDS || uint32_t(offset) + count > size) {
        return BAD_ARGUMENT;
    }
    for (uint16_t n = 0; n < count; ++n) {
        reply.add(word(uint16_t(offset + n)));
    }
    return DONE;
}

// They are staged at the buffer's end. No sample sees a mixture of old and new.
Outcome commit_settings(uint32_t checksum)
{
    const uint16_t* staged = buffer + (design::BUFFER_WORDS - design::SETTING_WORDS);
    if (crc::of_words(staged, design::SETTING_WORDS) != checksum) {
        return BAD_CHECKSUM;
    }
    role::stop();
    pause_design();
    design::init();
    settings::store(staged);
    reset_design();
    clear_counts();
    configured = true;
    resume_design();
    return DONE;
}

// The inputs of every sample lead the buffer, and the outputs are put after them.
Outcome replay(uint16_t samples, Reply& reply)
{
    if (!replaying) {
        return NOT_READY;
    }
    if (!in_buffer(0, uint32_t(samples) * 2U * (design::INPUTS + design::OUTPUTS))) {
        return BAD_ARGUMENT;
    }
    role::release_buffer(0);
    const uint16_t* from = buffer;
    uint16_t* to = buffer + samples * 2U * design::INPUTS;
    uint32_t worst = 0, total = 0;
    for (uint16_t sample = 0; sample < samples; ++sample) {
        uint32_t inputs[design::INPUTS + 1], outputs[design::OUTPUTS + 1], cycles;
        for (uint16_t n = 0; n != design::INPUTS; ++n, from += 2) {
            inputs[n] = get_long(from);
        }
        {
            board::InterruptLock lock;  // or the idle interrupt would be counted in
            const uint32_t before = board::cycles();
            design::step(inputs, outputs);
            cycles = board::cycles() - before;
        }
        for (uint16_t n = 0; n != design::OUTPUTS; ++n, to += 2) {
            put_long(to, outputs[n]);
        }
        worst = cycles > worst ? cycles : worst;
        total += cycles;
        board::service_watchdog();
    }
    reply.add_long(worst);
    reply.add_long(total);
    return DONE;
}

Outcome dispatch(const Request& request, Reply& reply)
{
    const uint16_t* words = request.words;
    const uint16_t size = request.size;
    switch (request.command) {
    case HELLO:  // a new host inherits no live output
        set_output(0);
        return set_replay(false);
    case IDENTIFY:
        return identify(reply);
    case STATUS:
        return status(reply);
    case WRITE_BUFFER:
        return size > 0U ? write_buffer(words[0], words + 1, uint16_t(size - 1U)) : BAD_ARGUMENT;
    case READ_BUFFER:
        return read(buffer_word, design::BUFFER_WORDS, request, reply);
    case COMMIT_SETTINGS:
        return size == 2U ? commit_settings(get_long(words)) : BAD_ARGUMENT;
    case READ_SETTINGS:
        return read(settings::word, design::SETTING_WORDS, request, reply);
    case SET_OUTPUT:
        if (size != 2U) {
            return BAD_ARGUMENT;
        }
        if (get_long(words) != 0U && !design_runs()) {
            return NOT_READY;
        }
        set_output(get_long(words));
        return DONE;
    case SET_REPLAY:
        return size == 1U ? set_replay(words[0] != 0U) : BAD_ARGUMENT;
    case REPLAY:
        return size == 1U ? replay(words[0], reply) : BAD_ARGUMENT;
    default:
        return role::execute(request, reply);
    }
}

void guard_main_loop()
{
    const uint32_t now = board::cycles();
    if (main_loop_ran || !design_runs()) {
        main_loop_ran = false;
        main_loop_seen = now;
    } else if (now - main_loop_seen > STARVED_CYCLES) {
        overloaded = true;
        lease = 0;
    }
}

}  // namespace

bool design_runs() { return !paused && !replaying && !overloaded; }
bool output_is_on() { return lease != 0U; }
void pause_design() { paused = true; }
void resume_design() { paused = false; }
void count_clipped_input() { clipped_inputs = clipped_inputs + 1U; }

void reset_design()
{
    design::reset();
    overloaded = false;
}

bool in_buffer(uint16_t offset, uint32_t words) { return offset + words <= design::BUFFER_WORDS; }

uint16_t to_code(float amps)
{
    const float code = amps * design::codes_per_amp + 2048.5f;
    if (code >= 0.0f && code < 4096.0f) {
        return uint16_t(code);
    }
    clipped_outputs = clipped_outputs + 1U;
    return code > 0.0f ? board::FULL_CODE : uint16_t(0);
}

void drive(uint16_t dac, uint16_t code)
{
    board::write_dac(dac, output_is_on() ? code : board::ZERO_CODE);
}

}  // namespace app

Outcome endpoint::execute(const Request& request, Reply& reply)
{
    if (app::output_is_on()) {
        app::lease = app::full_lease;
    }
    return app::dispatch(request, reply);
}

void app_setup()
{
    app::paused = false;
    app::replaying = false;
    app::overloaded = false;
    app::main_loop_ran = true;
    app::configured = false;
    app::clear_counts();
    design::init();
    role::start();
    app::set_output(0);
    endpoint::start();
    board::start_sampling(design::PERIOD);
}

void app_poll()
{
    app::main_loop_ran = true;
    endpoint::poll();
}

void app_sample()
{
    app::guard_main_loop();
    if (app::lease != 0U) {
        app::lease = app::lease - 1U;
    }
    role::sample();
}

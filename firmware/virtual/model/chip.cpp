#include "chip.h"

namespace {

const uint32_t ACCESS_CYCLES = 3;
const uint32_t INTERRUPT_CYCLES = 32;  // on entry, and again on return
const uint32_t MAIN_LOOP_CYCLES = 2500;
const double LONGEST_CALL = 0.35;  // s; beyond the slowest watchdog, and within a Signal's history

bool is_system(uint32_t a) { return within(a, 0x7010, 0x702F) || within(a, 0x0A80, 0x0ADF); }
bool is_timer(uint32_t a) { return within(a, 0x0C08, 0x0C0F); }
bool is_pie(uint32_t a) { return within(a, 0x0CE0, 0x0CF9); }
bool is_pwm(uint32_t a) { return within(a, 0x6800, 0x6821); }
bool is_gpio_control(uint32_t a) { return within(a, 0x6F80, 0x6F9F) && a % 2 == 0; }
bool is_gpio_data(uint32_t a) { return within(a, 0x6FC0, 0x6FCF) && a % 2 == 0; }
bool is_sci(uint32_t a) { return within(a, 0x7050, 0x705F); }
bool is_adc(uint32_t a) { return within(a, 0x7100, 0x711F); }
bool is_adc_mirror(uint32_t a) { return within(a, 0x0B00, 0x0B0F); }

const uint32_t WDKEY = 0x7025, WDCR = 0x7029, GPADAT = 0x6FC0, ADC_CAL = 0x380080;

}  // namespace

void Chip::reset(const Image* image)
{
    const bool bitten = state_.watchdog.bites();
    state_ = State();
    state_.clocks.oscillator = oscillator_;
    state_.watchdog.caused_reset = bitten;
    image_ = image;
    drive_pins();
}

bool Chip::run_until(double time)
{
    setjmp(escape_);
    while (now < time && !state_.watchdog.bites()) {
        deadline_ = now + LONGEST_CALL;
        run_firmware();
        wait(MAIN_LOOP_CYCLES);
    }
    for (Dac& dac : dacs) {
        if (dac.output) {
            dac.output->hold_until(now);
        }
    }
    return !state_.watchdog.bites();
}

void Chip::run_firmware()
{
    if (state_.phase == Phase::reset) {
        state_.phase = Phase::running;
        image_->boot(this);
    } else if (state_.phase == Phase::running) {
        image_->main_loop_pass();
    }
}

void Chip::hang(Rule rule)
{
    broken.add(rule);
    state_.phase = Phase::hung;
    state_.intm = true;
    longjmp(escape_, 1);
}

void Chip::wait(uint32_t cycles)
{
    while (cycles > 0) {
        cycles -= pass(cycles);
        if (state_.watchdog.bites()) {
            longjmp(escape_, 1);
        }
        if (now > deadline_) {
            hang(Rule::hang);
        }
        if (!state_.intm) {
            take_interrupt();
        }
    }
}

// Lets up to `most` cycles pass, stopping at the next event, and returns how many did.
uint32_t Chip::pass(uint32_t most)
{
    State& s = state_;
    const bool pwm = s.clocks.pwm_counts(), adc = s.clocks.adc();
    const uint32_t to_wrap = pwm ? s.pwm.cycles_to_wrap() : NEVER;
    const uint32_t to_finish = adc ? s.adc.cycles_to_finish() : NEVER;
    const uint32_t to_event = to_wrap < to_finish ? to_wrap : to_finish;
    const uint32_t cycles = most < to_event ? most : to_event;

    const double seconds = cycles / s.clocks.cpu_hz();
    now += seconds;
    s.clocks.update(now);
    s.watchdog.pass(seconds * oscillator_);
    if (s.clocks.timer()) {
        s.timer.pass(cycles);
    }
    if (adc && s.adc.pass(cycles, inputs, broken)) {
        s.pie.request(1, 1);
    }
    if (pwm && s.pwm.pass(cycles) && adc) {
        s.adc.trigger(now, s.clocks);
    }
    move_octets();
    return cycles;
}

void Chip::move_octets()
{
    State& s = state_;
    const auto baud = [&s] { return s.sci.baud(s.clocks.cpu_hz() / s.clocks.low_speed_divider()); };
    while (cable.to_chip.count && cable.to_chip.front().arrives <= now) {
        const uint32_t octet = cable.to_chip.pop().value;
        if (s.clocks.sci() && s.gpio.sci_receives()) {
            s.sci.receive(received(octet, cable.baud, baud()));
        }
    }
    while (s.sci.has_output(now) && s.clocks.sci()) {
        const Cable::Octet octet = s.sci.transmit(now, baud());
        if (s.gpio.sci_transmits()) {
            cable.to_host.push({octet.arrives, received(octet.value, baud(), cable.baud) & 0xFF});
        }
    }
}

void Chip::take_interrupt()
{
    Handler handler;
    while (state_.pie.take(state_.ier, handler)) {
        if (!handler) {
            hang(Rule::missing_vector);
        }
        const bool eallow = state_.eallow;
        state_.eallow = false;
        state_.intm = true;
        state_.owed_cycles = design_cycles;
        wait(INTERRUPT_CYCLES);
        handler();
        wait(INTERRUPT_CYCLES);
        state_.eallow = eallow;
        state_.intm = false;
    }
}

void Chip::drive_pins()
{
    const uint32_t bus = field(state_.gpio.levels(0), 12, 12);
    const bool load = !field(state_.gpio.pulled_down(1), 23);
    for (int n = 0; n < 7; ++n) {
        dacs[n].see(now, !field(state_.gpio.levels(1), 16 + n), load, bus, broken);
    }
    for (int n = 0; n < 4; ++n) {
        if (lines_out[n]) {
            lines_out[n]->drive(now, field(state_.gpio.pulled_down(0), n));
        }
    }
}

uint32_t Chip::heard() const
{
    uint32_t lines = 0;
    for (int n = 0; n < 4; ++n) {
        lines |= uint32_t(lines_in[n] && lines_in[n]->level(now)) << n;
    }
    return lines;
}

// Spends the time of an access. False if the peripheral has no clock.
bool Chip::access(uint32_t address)
{
    // The design computes after the interrupt reads its inputs, and before it does anything else.
    const bool input = is_timer(address) || is_adc_mirror(address) || address == GPADAT;
    const uint32_t computing = input ? 0 : state_.owed_cycles;
    state_.owed_cycles -= computing;
    wait(ACCESS_CYCLES + computing);

    const Clocks& clocks = state_.clocks;
    const bool dead = (is_timer(address) && !clocks.timer()) ||
                      (is_pwm(address) && !clocks.pwm()) ||
                      (is_sci(address) && !clocks.sci()) ||
                      ((is_adc(address) || is_adc_mirror(address)) && !clocks.adc());
    if (dead) {
        broken.add(Rule::unclocked_access);
    }
    return !dead;
}

bool Chip::unlocked()
{
    if (!state_.eallow) {
        broken.add(Rule::protected_write);
    }
    return state_.eallow;
}

uint32_t Chip::read(uint32_t address)
{
    State& s = state_;
    if (!access(address)) return 0;
    if (is_sci(address)) return s.sci.read(address, now);
    if (is_timer(address)) return s.timer.read(address, broken);
    if (is_adc(address) || is_adc_mirror(address)) return s.adc.read(address);
    if (address == WDCR) return s.watchdog.read_control();
    if (is_system(address)) return s.clocks.read(address, broken);
    if (is_pie(address)) return s.pie.read(address);
    if (is_pwm(address)) return s.pwm.read(address);
    if (is_gpio_control(address)) return s.gpio.read_control(address);
    if (is_gpio_data(address)) return s.gpio.read_data(address, heard());
    broken.add(Rule::unmodelled);
    return 0;
}

void Chip::write(uint32_t address, uint32_t value)
{
    State& s = state_;
    if (!access(address) || ((is_system(address) || is_gpio_control(address)) && !unlocked())) {
        return;
    }
    if (is_gpio_data(address)) {
        s.gpio.write_data(address, value);
        drive_pins();
    } else if (is_gpio_control(address)) {
        s.gpio.write_control(address, value);
        drive_pins();
    } else if (address == WDKEY) {
        s.watchdog.write_key(value);
    } else if (address == WDCR) {
        s.watchdog.write_control(value);
    } else if (is_system(address)) {
        s.clocks.write(address, value, now, broken);
    } else if (is_timer(address)) {
        s.timer.write(address, value, broken);
    } else if (is_pie(address)) {
        s.pie.write(address, value);
    } else if (is_pwm(address)) {
        s.pwm.write(address, value, broken);
    } else if (is_sci(address)) {
        s.sci.write(address, value, now, broken);
    } else if (is_adc(address)) {
        s.adc.write(address, value, now, broken);
    } else {
        broken.add(Rule::unmodelled);
    }
}

void Chip::write_vector(uint32_t address, Handler handler)
{
    wait(ACCESS_CYCLES);
    if (!within(address, 0x0D00, 0x0DFF)) {
        broken.add(Rule::unmodelled);
    } else if (unlocked()) {
        state_.pie.write_vector(address, handler);
    }
}

void Chip::call(uint32_t address)
{
    if (address != ADC_CAL) {
        hang(Rule::unmodelled);
    }
    if (access(0x711C) && unlocked()) {  // it writes the ADC's trim registers
        state_.adc.calibrated = true;
    }
}

void Chip::set_eallow(bool allowed) { state_.eallow = allowed; }

void Chip::set_ier(uint16_t groups) { state_.ier = groups; }

bool Chip::set_intm(bool masked)
{
    const bool was = state_.intm;
    state_.intm = masked;
    wait(1);
    return was;
}

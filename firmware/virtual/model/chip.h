// One board: the CPU's view of the peripherals, and the passing of time.
//
// Firmware runs as host code and takes no simulated time, except a few cycles for each access to
// the chip. An interrupt can therefore break into the main loop at any access.
#pragma once

#include <setjmp.h>

#include "pie.h"
#include "pins.h"
#include "sampler.h"
#include "sci.h"
#include "system.h"
#include "wire.h"

class Chip final : public Bus {
public:
    double now = 0;
    uint32_t design_cycles = 0;  // charged to each interrupt, in place of the design's arithmetic
    Violations broken;
    Cable cable;
    AnalogInput inputs[ADC_PINS];
    Dac dacs[7];
    Wire* lines_out[4] = {};  // GPIO0-3
    const Wire* lines_in[4] = {};  // GPIO4-7

    Chip(double oscillator, double powered_at) : now(powered_at), oscillator_(oscillator) {}

    void reset(const Image* image);
    bool run_until(double time);  // false if the watchdog bit, and it waits for reset()

    uint32_t read(uint32_t address) override;
    void write(uint32_t address, uint32_t value) override;
    void write_vector(uint32_t address, Handler handler) override;
    void call(uint32_t address) override;
    void wait(uint32_t cycles) override;
    void set_eallow(bool allowed) override;
    void set_ier(uint16_t groups) override;
    bool set_intm(bool masked) override;

private:
    enum class Phase { reset, running, hung };

    // Everything that a reset clears.
    struct State {
        Clocks clocks;
        Watchdog watchdog;
        Timer timer;
        Pie pie;
        Pwm pwm;
        Adc adc;
        Gpio gpio;
        Sci sci;
        Phase phase = Phase::reset;
        bool eallow = false, intm = true;
        uint32_t ier = 0, owed_cycles = 0;
    };

    void run_firmware();
    uint32_t pass(uint32_t most);
    void move_octets();
    void take_interrupt();
    void drive_pins();
    uint32_t heard() const;
    bool access(uint32_t address);
    bool unlocked();
    [[noreturn]] void hang(Rule rule);

    State state_;
    const Image* image_ = nullptr;
    double oscillator_, deadline_ = 0;
    jmp_buf escape_;  // out of firmware that will not return
};

// Clocks, flash timing, the watchdog and CPU timer 1.
//
// The models spell out their own addresses and bits. Sharing board/registers.h would hide a
// mistake in it.
#pragma once

#include "rules.h"

class Clocks {
public:
    double oscillator = 30e6;  // Hz

    double cpu_hz() const
    {
        const uint32_t divsel = field(pllsts_, 7, 2);
        const double source = locking_ || pllcr_ == 0 ? oscillator : oscillator * pllcr_;
        return source / (divsel == 3 ? 1 : divsel == 2 ? 2 : 4);
    }
    uint32_t high_speed_divider() const { return even_divider(hispcp_); }
    uint32_t low_speed_divider() const { return even_divider(lospcp_); }
    bool adc() const { return field(pclkcr0_, 3); }
    bool sci() const { return field(pclkcr0_, 10); }
    bool pwm() const { return field(pclkcr1_, 0); }
    bool pwm_counts() const { return pwm() && field(pclkcr0_, 2); }
    bool timer() const { return field(pclkcr3_, 9); }

    void update(double now) { locking_ = locking_ && now < locks_at_; }

    uint32_t read(uint32_t address, Violations& broken)
    {
        return cell(address, broken) | (address == 0x7011 && !locking_);
    }

    void write(uint32_t address, uint32_t value, double now, Violations& broken)
    {
        cell(address, broken) = address == 0x7011 ? value & 0x01E4 : value;
        if (address == 0x7021) {
            locking_ = true;
            locks_at_ = now + 131072 / oscillator;
        }
        if ((locking_ && field(pllsts_, 7, 2) >= 2) || pllcr_ > 10) {
            broken.add(Rule::pll_sequence);
        }
        const uint32_t paged = field(fbankwait_, 8, 4), random = field(fbankwait_, 0, 4);
        const uint32_t fewest = paged < random ? paged : random;
        if ((fewest + 1) / cpu_hz() < 37e-9 || (fotpwait_ + 1) / cpu_hz() < 59e-9) {
            broken.add(Rule::flash_too_fast);
        }
    }

private:
    uint32_t& cell(uint32_t address, Violations& broken)
    {
        switch (address) {
        case 0x0A80: return fopt_;
        case 0x0A86: return fbankwait_;
        case 0x0A87: return fotpwait_;
        case 0x7011: return pllsts_;
        case 0x701A: return hispcp_;
        case 0x701B: return lospcp_;
        case 0x701C: return pclkcr0_;
        case 0x701D: return pclkcr1_;
        case 0x7020: return pclkcr3_;
        case 0x7021: return pllcr_;
        }
        broken.add(Rule::unmodelled);
        return nowhere_ = 0;
    }

    uint32_t pllsts_ = 0x0100, pllcr_ = 0;  // the boot ROM leaves 15 MHz
    uint32_t hispcp_ = 1, lospcp_ = 2, pclkcr0_ = 0, pclkcr1_ = 0, pclkcr3_ = 0x3700;
    uint32_t fopt_ = 0, fbankwait_ = 0x0F0F, fotpwait_ = 0x1F, nowhere_ = 0;
    bool locking_ = false;
    double locks_at_ = 0;
};

class Watchdog {
public:
    bool caused_reset = false;

    bool bites() const { return forced_ || count_ >= 256; }

    void pass(double oscillator_cycles) { count_ += oscillator_cycles * counts_per_cycle_; }

    uint32_t read_control() const { return (control_ & 0x47) | (caused_reset ? 0x80 : 0); }

    void write_control(uint32_t value)
    {
        control_ = value;
        forced_ = field(value, 3, 3) != 5;
        caused_reset = caused_reset && !field(value, 7);
        const uint32_t prescale = field(value, 0, 3);
        counts_per_cycle_ = field(value, 6) ? 0 : 1.0 / (prescale ? 256 << prescale : 512);
    }

    void write_key(uint32_t key)
    {
        if (primed_ && key == 0xAA) {
            count_ = 0;
        }
        primed_ = key == 0x55;
    }

private:
    uint32_t control_ = 0;
    double count_ = 0, counts_per_cycle_ = 1.0 / 512;
    bool primed_ = false, forced_ = false;
};

class Timer {
public:
    void pass(uint32_t cycles) { elapsed_ += stopped_ ? 0 : cycles; }

    uint32_t read(uint32_t address, Violations& broken) const
    {
        if (address != 0x0C08) {
            broken.add(Rule::unmodelled);
        }
        return uint32_t(period_ - elapsed_ % (period_ + 1));
    }

    void write(uint32_t address, uint32_t value, Violations& broken)
    {
        if (address == 0x0C0A) {
            period_ = value;
        } else if (address == 0x0C0C && !field(value, 14)) {
            stopped_ = field(value, 4);
            elapsed_ = field(value, 5) ? 0 : elapsed_;
        } else if (address < 0x0C0E || value != 0) {  // no interrupt, and no prescaler
            broken.add(Rule::unmodelled);
        }
    }

private:
    uint64_t period_ = 0xFFFFFFFF, elapsed_ = 0;
    bool stopped_ = false;
};

// The peripheral interrupt expansion block: twelve groups of eight interrupts.
#pragma once

#include "rules.h"
#include "virtual/bus.h"

class Pie {
public:
    void request(int group, int line) { flags_[group - 1] |= 1U << (line - 1); }

    // Takes the most urgent interrupt in the groups that `ier` enables. That closes its group
    // until the firmware acknowledges it.
    bool take(uint32_t ier, Bus::Handler& handler)
    {
        const uint32_t open = enabled_ ? ier & ~unacknowledged_ & 0x0FFF : 0;
        for (int group = 0; open >> group; ++group) {
            const uint32_t waiting = flags_[group] & enables_[group];
            if (field(open, group) && waiting) {
                const int line = __builtin_ctz(waiting);
                flags_[group] &= ~(1U << line);
                unacknowledged_ |= 1U << group;
                handler = vectors_[32 + 8 * group + line];
                return true;
            }
        }
        return false;
    }

    uint32_t read(uint32_t address)
    {
        return address == 0x0CE0 ? enabled_ : address == 0x0CE1 ? unacknowledged_ : cell(address);
    }

    void write(uint32_t address, uint32_t value)
    {
        if (address == 0x0CE0) {
            enabled_ = field(value, 0);
        } else if (address == 0x0CE1) {
            unacknowledged_ &= ~value;
        } else {
            cell(address) = value & 0xFF;
        }
    }

    void write_vector(uint32_t address, Bus::Handler handler)
    {
        vectors_[(address - 0x0D00) / 2] = handler;
    }

private:
    uint32_t& cell(uint32_t address)
    {
        return (address % 2 ? flags_ : enables_)[(address - 0x0CE2) / 2];
    }

    bool enabled_ = false;
    uint32_t unacknowledged_ = 0, enables_[12] = {}, flags_[12] = {};
    Bus::Handler vectors_[128] = {};
};

// A digital line between the boards. It starts from zeroed memory, and keeps its latest edges.
#pragma once

#include <stdint.h>

class Wire {
public:
    void drive(double time, bool high)
    {
        if (high != (edges_ % 2 == 1)) {
            times_[edges_++ % HISTORY] = time;
        }
    }

    bool level(double time) const
    {
        uint64_t passed = edges_;
        while (passed > 0 && edges_ - passed < HISTORY && times_[(passed - 1) % HISTORY] > time) {
            --passed;
        }
        return passed % 2 == 1;
    }

private:
    static constexpr uint64_t HISTORY = 4096;

    uint64_t edges_;
    double times_[HISTORY];
};

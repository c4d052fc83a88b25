// SCI-A in FIFO mode, and the cable to the host.
#pragma once

#include "rules.h"

template <typename T, uint32_t CAPACITY> struct Queue {
    T items[CAPACITY] = {};
    uint32_t first = 0, count = 0;

    const T& front() const { return items[first]; }

    bool push(T item)
    {
        if (count == CAPACITY) {
            return false;
        }
        items[(first + count++) % CAPACITY] = item;
        return true;
    }

    T pop()
    {
        const T item = front();
        first = (first + 1) % CAPACITY;
        --count;
        return item;
    }
};

struct Cable {
    struct Octet {
        double arrives;
        uint32_t value;
    };

    double baud = 0;  // the host's
    Queue<Octet, 4096> to_chip, to_host;
};

const uint32_t FRAMING_ERROR = 0x8000;

// What a receiver makes of an octet, sampling in the middle of what it takes for each bit.
inline uint32_t received(uint32_t octet, double sent_baud, double own_baud)
{
    const uint32_t line = octet << 1 | 0x200;  // start bit, data, then high
    uint32_t bits = 0;
    for (int bit = 0; bit < 9; ++bit) {
        const double position = (bit + 1.5) * sent_baud / own_baud;
        bits |= field(line, position < 9 ? int(position) : 9) << bit;
    }
    return (bits & 0xFF) | (field(bits, 8) ? 0 : FRAMING_ERROR);
}

class Sci {
public:
    double baud(double lspclk) const
    {
        const uint32_t divisor = cells_[HBAUD] << 8 | cells_[LBAUD];
        return lspclk / (divisor ? 8 * (divisor + 1) : 16);
    }

    void receive(uint32_t octet)
    {
        if (running() && field(cells_[CTL1], 0) && field(cells_[FFRX], 13) && !error_) {
            error_ = octet & FRAMING_ERROR;
            overflow_ |= !incoming_.push(octet);
        }
    }

    bool has_output(double now) const
    {
        return outgoing_.count && now >= busy_until_ && running() && field(cells_[CTL1], 1);
    }

    Cable::Octet transmit(double now, double baud)
    {
        const double start = busy_until_ > written_at_ ? busy_until_ : now;
        busy_until_ = start + 10 / baud;
        return {busy_until_, outgoing_.pop()};
    }

    uint32_t read(uint32_t address, double now)
    {
        const uint32_t index = address - 0x7050;
        switch (index) {
        case CTL2: return outgoing_.count ? 0 : now < busy_until_ ? 0x80 : 0xC0;
        case RXST: return error_ ? 0x90 : 0;
        case RXBUF: return incoming_.count ? incoming_.pop() : 0;
        case FFTX: return (cells_[FFTX] & 0xE03F) | outgoing_.count << 8;
        case FFRX: return (cells_[FFRX] & 0x203F) | incoming_.count << 8 | overflow_ << 15;
        }
        return cells_[index];
    }

    void write(uint32_t address, uint32_t value, double now, Violations& broken)
    {
        const uint32_t index = address - 0x7050;
        cells_[index] = index < FFTX ? value & 0xFF : value;
        if (index == TXBUF) {
            written_at_ = outgoing_.count ? written_at_ : now;
            outgoing_.push(value & 0xFF);
        }
        error_ = error_ && field(cells_[CTL1], 5);
        overflow_ = overflow_ && !(index == FFRX && field(value, 14));
        outgoing_.count *= field(cells_[FFTX], 13);
        incoming_.count *= field(cells_[FFRX], 13);
        if (index == TXBUF && field(cells_[CTL1], 5) && !running()) {
            broken.add(Rule::unmodelled);
        }
    }

private:
    enum { CCR, CTL1, HBAUD, LBAUD, CTL2, RXST, RXBUF = 7, TXBUF = 9, FFTX, FFRX };

    // Out of reset, with FIFOs, and 8N1.
    bool running() const
    {
        return field(cells_[CTL1], 5) && field(cells_[FFTX], 14, 2) == 3 && cells_[CCR] == 7;
    }

    uint32_t cells_[16] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xA000, 0x201F};
    Queue<uint32_t, 16> incoming_, outgoing_;
    bool error_ = false, overflow_ = false;
    double busy_until_ = 0, written_at_ = 0;
};

// A board made of standard input and output, so that the applications run under the sanitizers.
// A message is a 16-bit operation and count. A reply is a 32-bit length and that many bytes.
#include <cstdio>
#include <deque>
#include <vector>

#include "board/board.h"
#include "rs_host.h"

static std::deque<uint16_t> received, sending;
static std::vector<unsigned char> reply;
static std::vector<uint16_t> analog(2, board::ZERO_CODE);  // pairs of ADC codes; the last is held
static size_t position;
static uint16_t dacs[2];
static uint32_t now, sample_period;
static board::Timing measured;

namespace board {
bool is_virtual() { return true; }
bool watchdog_caused_reset() { return false; }
void service_watchdog() {}
void start_sampling(uint32_t period) { sample_period = period; }
uint16_t read_adc(uint16_t channel) { return analog.at(position + channel); }
void write_dac(uint16_t dac, uint16_t code) { dacs[dac] = code; }
uint32_t cycles() { return now; }
Timing timing() { return measured; }
void clear_timing() { measured = Timing(); }
uint16_t serial_errors() { return 0; }
InterruptLock::InterruptLock() : saved_(0) {}
InterruptLock::~InterruptLock() {}

bool serial_get(uint16_t& octet)
{
    if (received.empty()) return false;
    octet = received.front();
    received.pop_front();
    return true;
}

bool serial_put(uint16_t octet)
{
    if (sending.size() == 16) return false;
    sending.push_back(octet);
    return true;
}
}  // namespace board

static void sample()
{
    now += sample_period;
    ++measured.samples;
    app_sample();
    if (position + 2 < analog.size()) position += 2;
}

// One octet each way and one sample at a time, until the line is quiet.
static void exchange(std::deque<uint16_t> line)
{
    do {
        if (!line.empty()) {
            if (received.size() < 16) received.push_back(line.front());
            line.pop_front();
        }
        if (!sending.empty()) {
            reply.push_back(static_cast<unsigned char>(sending.front()));
            sending.pop_front();
        }
        sample();
        app_poll();
    } while (!line.empty() || !received.empty() || !sending.empty());
}

int main()
{
    rs::FlushToZero mode;
    app_setup();
    for (uint16_t head[2]; fread(head, 2, 2, stdin) == 2; reply.clear()) {
        std::deque<uint16_t> data;
        for (unsigned n = 0; n < head[1] && (head[0] == 'x' || head[0] == 'a'); ++n) {
            uint16_t word;
            if (fread(&word, 2, 1, stdin) != 1) return 1;
            data.push_back(word);
        }
        if (head[0] == 'x') exchange(data);
        if (head[0] == 'r') app_setup();
        if (head[0] == 'a') analog.assign(data.begin(), data.end()), position = 0;
        for (unsigned n = 0; n < head[1] && (head[0] == 's' || head[0] == 'o'); ++n) {
            sample();
            if (head[0] == 's') app_poll();  // 'o' starves the main loop
            const unsigned char* bytes = reinterpret_cast<unsigned char*>(dacs);
            reply.insert(reply.end(), bytes, bytes + sizeof dacs);
        }
        const uint32_t size = static_cast<uint32_t>(reply.size());
        fwrite(&size, 4, 1, stdout);
        if (size) fwrite(&reply[0], 1, size, stdout);
        fflush(stdout);
    }
}

// A small application that can be told to break the chip's rules.
//
// A request is an operation and two 32-bit numbers, and its reply is one; low octets go first.
#include "board/drivers.h"

namespace {

uint16_t received;
uint32_t operation, first, second;
uint16_t level;  // what the DACs give; above full scale, a copy of the ADC
bool skip_acknowledgement;
uint32_t unacknowledged;
volatile uint32_t never_set;
volatile uint32_t set_to_zero = 0;

void forgetful_interrupt()
{
    ++unacknowledged;
    cpu::set_bits(reg::ADCTRL2, reg::RST_SEQ1);
    cpu::write(reg::ADCST, reg::INT_SEQ1_CLR);
    if (!skip_acknowledgement) {
        cpu::write(reg::PIEACK, reg::GROUP1);
    }
}

uint32_t carry_out()
{
    switch (operation) {
    case 'r': return cpu::read32(first);
    case 'w': cpu::write32(first, second); break;
    case 'W': {
        cpu::Unprotected access;
        cpu::write32(first, second);
        break;
    }
    case 'v': {
        cpu::Unprotected access;
        cpu::write_vector(reg::SEQ1INT_VECTOR, first ? forgetful_interrupt : 0);
        skip_acknowledgement = second != 0;
        break;
    }
    case 'u': return unacknowledged;
    case 'd': level = uint16_t(first); break;
    case 'a': return board::read_adc(uint16_t(first));
    case 'p': board::start_sampling(first); break;
    case 's': return board::timing().samples;
    case 'o': return board::timing().overruns;
    case 'c': return board::timing().worst_cycles;
    case 'e': return board::serial_errors();
    case 'b': return board::watchdog_caused_reset();
    case 'h': board::wait_cycles(first); break;
    case 'g': return never_set;
    case 'z': return set_to_zero++;
    case 'V': return board::is_virtual();
    case 'l': {
        board::InterruptLock lock;
        board::wait_cycles(first);
        break;
    }
    case 'F': {  // listens too fast for a while
        const uint16_t divisor = cpu::read(reg::SCILBAUD);
        cpu::write(reg::SCILBAUD, 30);
        board::wait_cycles(first);
        cpu::write(reg::SCILBAUD, divisor);
        break;
    }
    case 'P': {  // a select pulse with no wait in it
        board::InterruptLock lock;
        cpu::write32(reg::GPACLEAR, 0x00FFF000);
        cpu::write32(reg::GPBCLEAR, 0x00010000);
        cpu::write32(reg::GPBSET, 0x00010000);
        break;
    }
    }
    return 0;
}

}  // namespace

void app_setup()
{
    received = 0;
    unacknowledged = 0;
    level = board::ZERO_CODE;
    board::start_sampling(7500);
}

void app_sample()
{
    for (uint16_t n = 0; n < 2; ++n) {
        board::write_dac(n, level > board::FULL_CODE ? board::read_adc(n) : level);
    }
}

void app_poll()
{
    uint16_t octet;
    if (!board::serial_get(octet)) {
        return;
    }
    if (received == 0) {
        operation = octet;
        received = octet >= 'A' && octet <= 'z';
        return;
    }
    uint32_t& number = received <= 4 ? first : second;
    number = number >> 8 | uint32_t(octet) << 24;
    if (++received == 9) {
        received = 0;
        const uint32_t result = carry_out();
        for (int n = 0; n < 4; ++n) {
            board::serial_put(uint16_t(result >> 8 * n));
        }
    }
}

// SCI-A on GPIO28 and GPIO29, 8N1, polled through its FIFOs so that it never delays a sample.
#include "board/drivers.h"

using namespace cpu;
using namespace reg;

namespace board {
namespace {

const uint32_t LSPCLK_HZ = CPU_HZ / 4;
const uint16_t DIVISOR = uint16_t((LSPCLK_HZ + 4 * BAUD) / (8 * BAUD) - 1);  // 0.76 % slow
const uint16_t FIFO_FULL = 16 << 8;

uint16_t errors;

// Only a software reset clears a line error. The FIFOs and the settings survive it.
void restart()
{
    write(SCICTL1, RXENA | TXENA);
    write(SCICTL1, RXENA | TXENA | SWRESET);
}

}  // namespace

void start_serial()
{
    errors = 0;
    write(SCICTL1, 0);
    write(SCICCR, EIGHT_BITS);
    write(SCICTL2, 0);
    write(SCIHBAUD, DIVISOR >> 8);
    write(SCILBAUD, DIVISOR & 0xFF);
    write(SCIFFCT, 0);  // the boot loader used autobaud
    write(SCIFFTX, SCIRST | SCIFFENA);
    write(SCIFFRX, RXFFOVRCLR);
    write(SCIFFTX, SCIRST | SCIFFENA | FIFO_RUN);
    write(SCIFFRX, FIFO_RUN);
    restart();

    Unprotected access;
    clear_bits32(GPAPUD, 0x10000000UL);  // an unplugged line idles high
    set_bits32(GPAQSEL2, 0x03000000UL);  // RX is asynchronous
    clear_bits32(GPAMUX2, 0x0F000000UL);
    set_bits32(GPAMUX2, 0x05000000UL);
}

// A damaged octet is passed on like any other: the frame's CRC rejects it.
bool serial_get(uint16_t& octet)
{
    if ((read(SCIRXST) & RXERROR) != 0) {
        ++errors;
        restart();
    }
    const uint16_t fifo = read(SCIFFRX);
    if ((fifo & RXFFOVF) != 0) {
        ++errors;
        write(SCIFFRX, FIFO_RUN | RXFFOVRCLR);
    }
    if ((fifo & FIFO_COUNT) == 0) {
        return false;
    }
    octet = uint16_t(read(SCIRXBUF) & 0xFFU);
    return true;
}

bool serial_put(uint16_t octet)
{
    if ((read(SCIFFTX) & FIFO_COUNT) >= FIFO_FULL) {
        return false;
    }
    write(SCITXBUF, uint16_t(octet & 0xFFU));
    return true;
}

uint16_t serial_errors() { return errors; }

}  // namespace board

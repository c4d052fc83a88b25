// What the relay's design is connected to. The host sends it, so no plan needs a new firmware.
#ifndef APPS_TERMINALS_H
#define APPS_TERMINALS_H

#include "link/protocol.h"

namespace terminals {

// For the main loop, while the design is not stepped. The table leads the buffer.
protocol::Outcome commit(uint32_t checksum);

// For the interrupt.
void read(const uint16_t* codes, uint16_t lines, uint32_t* inputs);
uint16_t lines(const uint32_t* outputs);
void log_changes(uint32_t sample, const uint32_t* outputs);  // at sample 0, from all zero

}  // namespace terminals

#endif

// Plays interleaved codes from the start of the buffer, interpolating linearly.
#ifndef APPS_PLAYER_H
#define APPS_PLAYER_H

#include "link/protocol.h"

namespace player {

// For the main loop, while nothing plays. `load` takes the arguments of LOAD_RECORD.
protocol::Outcome check(const protocol::Request& request, uint16_t most_channels);
void load(const protocol::Request& request);
void forget();
void rewind();
uint16_t channels();
uint16_t words();  // 0 when there is no record

// For the interrupt.
uint16_t code(uint16_t channel);
bool advance();  // false at the end

}  // namespace player

#endif

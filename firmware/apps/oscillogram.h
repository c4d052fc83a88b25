// A ring of ADC codes in the buffer, which stops some samples after its trigger.
#ifndef APPS_OSCILLOGRAM_H
#define APPS_OSCILLOGRAM_H

#include "link/protocol.h"

namespace oscillogram {

// For the main loop, while the interrupt records nothing. `channels` has a bit for each.
bool arm(uint16_t channels, uint16_t samples, uint16_t pretrigger);  // false if it cannot fit
protocol::Outcome describe(protocol::Reply& reply);

// For the interrupt.
void record(const uint16_t* codes, bool triggers);

}  // namespace oscillogram

#endif

// The board's end of the link: it carries out each request once, however often that arrives.
#ifndef LINK_ENDPOINT_H
#define LINK_ENDPOINT_H

#include "link/protocol.h"

namespace endpoint {

void start();
void poll();  // from the main loop; never waits

uint32_t commands();  // carried out or refused since start(), repeats not counted
uint32_t damaged_frames();

// Defined by the application.
protocol::Outcome execute(const protocol::Request& request, protocol::Reply& reply);

}  // namespace endpoint

#endif

// Time-stamped changes, which the interrupt adds and the host takes while a shot goes on.
#ifndef APPS_EVENT_LOG_H
#define APPS_EVENT_LOG_H

#include "link/protocol.h"

namespace event_log {

void clear();                                               // while the interrupt adds none
void add(uint32_t sample, uint16_t source, uint32_t value);  // a full log counts it as lost
protocol::Outcome take(protocol::Reply& reply);             // READ_EVENTS

}  // namespace event_log

#endif

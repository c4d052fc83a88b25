// Time-stamped changes, which the interrupt adds and the host takes while a shot goes on.
#ifndef APPS_EVENT_LOG_H
#define APPS_EVENT_LOG_H

#include "link/protocol.h"

namespace event_log {

void clear();                                    // while the interrupt adds none
protocol::Outcome take(protocol::Reply& reply);  // READ_EVENTS

// The event is counted as lost unless it leaves room for `reserved` more.
void add(uint32_t sample, uint16_t source, uint32_t value, uint16_t reserved = 0);

}  // namespace event_log

#endif

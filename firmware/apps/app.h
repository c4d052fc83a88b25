// What the applications share, and what each adds to it.
//
// The interrupt preempts the main loop and never the reverse. So the main loop takes something
// from the interrupt by clearing one volatile word, works at leisure, and sets the word again.
#ifndef APPS_APP_H
#define APPS_APP_H

#include "apps/design.h"
#include "link/protocol.h"

namespace app {

// Holds a capture, a record, replayed vectors or staged settings, so that none needs its own RAM.
extern uint16_t buffer[design::BUFFER_WORDS];

// For the interrupt.
bool design_runs();
uint16_t to_code(float amps);  // rounds, and counts what it must clip
void count_clipped_input();
void drive(uint16_t dac, uint16_t code);  // zero current while the output is off

// For the main loop.
bool output_is_on();
void pause_design();
void reset_design();
void resume_design();
bool in_buffer(uint16_t offset, uint32_t words);

}  // namespace app

// Defined by one of the *_app.cpp.
namespace role {

extern const protocol::Role ROLE;

void start();
void sample();
void stop();                           // the design is about to be disturbed
void output_ended();                   // also when it was off already
void release_buffer(uint16_t offset);  // the words from here on are about to be overwritten
void report(protocol::Reply& reply);   // activity, then a 32-bit count
protocol::Outcome execute(const protocol::Request& request, protocol::Reply& reply);

}  // namespace role

#endif

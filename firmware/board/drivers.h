// What the drivers offer one another. Applications use board.h.
#ifndef BOARD_DRIVERS_H
#define BOARD_DRIVERS_H

#include "board/board.h"
#include "board/cpu.h"
#include "board/registers.h"

namespace board {

void start_adc();
void start_dacs();
void start_serial();
void zero_dacs();
void wait_cycles(uint32_t count);

// main() is boot(), then main_loop_pass() for ever.
void boot();
void main_loop_pass();

}  // namespace board

#endif

#include "board/drivers.h"

void board::boot()
{
    start();
    app_setup();
    cpu::enable_interrupts();
}

// Only the main loop services the watchdog, so it also bites if the interrupt leaves no time.
void board::main_loop_pass()
{
    service_watchdog();
    app_poll();
}

#ifndef RS_HOST
int main()
{
    board::boot();
    for (;;) {
        board::main_loop_pass();
    }
}
#endif

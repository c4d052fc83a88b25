// Linked with a board's firmware, in place of code_start.asm and main().
#include "board/drivers.h"
#include "rs_host.h"

Bus* cpu::bus;

// COFF leaves a static without an initialiser as it finds it. Under -fno-zero-initialized-in-bss,
// GCC puts just those statics in .bss. Clang cannot tell them from ones that are set to zero.
#if defined(__ELF__) && !defined(__clang__)
extern "C" __attribute__((visibility("hidden"))) unsigned char __bss_start[], _end[];

__attribute__((constructor(101))) static void fill_statics_with_garbage()
{
    uint32_t state = 1;
    for (volatile unsigned char* cell = __bss_start; cell != _end; ++cell) {
        state = state * 1664525U + 1013904223U;
        *cell = static_cast<unsigned char>((state >> 24) | 1U);
    }
}
#endif

static void boot(Bus* bus)
{
    cpu::bus = bus;
    board::boot();
}

RS_EXPORT const Image* firmware_image()
{
    static const Image image = {boot, board::main_loop_pass};
    return &image;
}

/* An image that is kept in flash and copies itself to RAM: see code_start.asm.
   Addresses and lengths count 16-bit words. The chip has one memory, so one page describes it. */

MEMORY
{
PAGE 0:
    M1     : origin = 0x000400, length = 0x000400
    L0_L7  : origin = 0x008000, length = 0x007FF8  /* the CPU prefetches 8 words past code */
    /* Sectors D to A, which TI's kernel erases. The reserved words (0x33FF80-0x33FFF5), the
       password (0x33FFF8-0x33FFFF) and the OTP are left out, so nothing can be linked there. */
    FLASH  : origin = 0x320000, length = 0x01FF80
    ENTRY  : origin = 0x33FFF6, length = 0x000002
    RESET  : origin = 0x3FFFC0, length = 0x000002
}

SECTIONS
{
    codestart : > ENTRY, PAGE = 0
    startup   : > FLASH, PAGE = 0

    /* A design's starting values are long and run rarely, so they take no zero-wait RAM. */
    .settings : { *_init*.obj(.text) } > FLASH, PAGE = 0
    .cinit    : > FLASH, PAGE = 0
    .pinit    : > FLASH, PAGE = 0

    /* Bound to L0, because code in L4-L7 (from 0x00C000) pays a wait state. Data does not. */
    GROUP
    {
        .text
        .switch
        .econst
    } LOAD = FLASH, RUN = 0x008000, PAGE = 0,
      LOAD_START(program_load), RUN_START(program_run), LOAD_SIZE(program_size)

    .ebss     : > L0_L7, PAGE = 0
    .esysmem  : > L0_L7, PAGE = 0

    /* Empty unless the run-time library or hand-written assembly uses them. */
    .bss      : > L0_L7, PAGE = 0
    .cio      : > L0_L7, PAGE = 0
    .data     : > FLASH, PAGE = 0

    .stack    : > M1, PAGE = 0
    .reset    : > RESET, PAGE = 0, TYPE = DSECT
}

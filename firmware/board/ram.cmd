/* An image that is loaded straight into RAM, by the boot ROM or a debugger.
   Addresses and lengths count 16-bit words. The chip has one memory, so one page describes it. */

MEMORY
{
PAGE 0:
    ENTRY  : origin = 0x000000, length = 0x000002
    M0     : origin = 0x000050, length = 0x0003B0  /* the boot ROM's stack lies below */
    M1     : origin = 0x000400, length = 0x000400
    L0_L7  : origin = 0x008000, length = 0x007FF8  /* the CPU prefetches 8 words past code */
    RESET  : origin = 0x3FFFC0, length = 0x000002
}

SECTIONS
{
    codestart : > ENTRY, PAGE = 0
    startup   : > M0, PAGE = 0

    /* A design's starting values are long and run rarely, so they take no zero-wait RAM. */
    .settings : { *_init*.obj(.text) } > L0_L7, PAGE = 0
    .cinit    : > L0_L7, PAGE = 0
    .pinit    : > M0, PAGE = 0

    /* Bound to L0, because code in L4-L7 (from 0x00C000) pays a wait state. Data does not. */
    GROUP
    {
        .text
        .switch
        .econst
    } LOAD = 0x008000, PAGE = 0,
      LOAD_START(program_load), RUN_START(program_run), LOAD_SIZE(program_size)

    .ebss     : > L0_L7, PAGE = 0
    .esysmem  : > L0_L7, PAGE = 0

    /* Empty unless the run-time library or hand-written assembly uses them. */
    .bss      : > L0_L7, PAGE = 0
    .cio      : > L0_L7, PAGE = 0
    .data     : > L0_L7, PAGE = 0

    .stack    : > M1, PAGE = 0
    .reset    : > RESET, PAGE = 0, TYPE = DSECT
}

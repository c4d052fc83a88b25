; The first instructions after the boot ROM. They copy the program from where it was loaded to
; zero-wait RAM before any of it runs, so no function has to be marked, and a design takes the
; same cycles in either image. In the RAM image the two places are the same.

        .def    code_start
        .ref    _c_int00
        .ref    program_load, program_run, program_size ; from the linker file

WDCR    .set    7029h

        .sect   "codestart"             ; two words, where the boot ROM jumps
code_start:
        LB      copy_program

        .sect   "startup"
copy_program:
        EALLOW                          ; at 15 MHz the copy outlasts the watchdog
        MOVL    XAR7, #WDCR
        MOV     *XAR7, #0068h
        EDIS

        MOVL    XAR7, #program_load
        MOVL    XAR6, #program_run
        MOVL    XAR5, #program_size
        MOVL    ACC, @XAR5
next_word:
        MOVZ    AR0, *XAR7++
        MOV     *XAR6++, AR0
        SUBB    ACC, #1
        B       next_word, NEQ

        LB      _c_int00                ; stack, rounding mode, initialised statics, then main

        .end

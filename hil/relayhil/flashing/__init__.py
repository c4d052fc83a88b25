"""Build the boards' firmware with TI's compiler, and program it over the serial port or JTAG."""

"""Hardware-in-the-loop benches, real and virtual."""

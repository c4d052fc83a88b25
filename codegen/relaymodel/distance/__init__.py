"""Distance protection: the measuring core and the elements around it."""

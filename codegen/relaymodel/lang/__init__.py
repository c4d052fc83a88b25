"""The values of the block language, as they behave in the Python reference."""

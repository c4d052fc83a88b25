"""The generator: blocks in, bit-exact C++ out."""

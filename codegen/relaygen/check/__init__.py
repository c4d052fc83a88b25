"""Compares the C++ with the Python reference."""

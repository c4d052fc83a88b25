"""Compiles a design for this computer, and runs it on NumPy arrays."""

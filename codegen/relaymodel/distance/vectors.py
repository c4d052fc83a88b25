"""Products of complex numbers taken as vectors in a plane."""

from relaymodel import c64, f32


def dot(a: c64, b: c64) -> f32:
    """Re(a·conj(b)): positive if they are within a right angle."""
    return a.real * b.real + a.imag * b.imag


def cross(a: c64, b: c64) -> f32:
    """Im(a·conj(b)): positive if `a` leads."""
    return a.imag * b.real - a.real * b.imag


def against(a: c64, b: c64) -> c64:
    """a·conj(b), whose angle is that by which `a` leads."""
    return c64(dot(a, b), cross(a, b))

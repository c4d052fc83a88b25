"""The host's end of the serial protocol."""

from relayhil.link.connection import Link

__all__ = ["Link"]

"""The host's end of the serial protocol."""

from relayhil.link.connection import BAUD, TIMEOUT, Link, Port, open_port

__all__ = ["BAUD", "TIMEOUT", "Link", "Port", "open_port"]

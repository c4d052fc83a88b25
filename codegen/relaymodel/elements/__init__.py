"""Relay elements: each compares a measured quantity with its setting, and times the result."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

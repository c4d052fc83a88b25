"""Frequency estimators, and the meter that makes any of them fit for a relay."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

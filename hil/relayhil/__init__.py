"""Hardware-in-the-loop benches, real and virtual."""

import lazy_loader

import relaymodel.released  # noqa: F401  # keeps this package's former import paths open

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

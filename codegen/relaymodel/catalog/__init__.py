"""From a name and settings to a block."""

from relaymodel.catalog.construction import instantiate, parameters, timing
from relaymodel.catalog.finding import DESIGNS, find, library
from relaymodel.errors import suggestion

__all__ = ["DESIGNS", "find", "instantiate", "library", "parameters", "suggestion", "timing"]

from .element import DistanceElement as DistanceElement
from .line import Line as Line
from .zones import Zone as Zone

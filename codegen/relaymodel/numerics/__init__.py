"""What NumPy's common functions, `%` and `**` compute in firmware. Importing it installs them."""

from functools import partial

from relaymodel.lang.dispatch import FUNCTIONS
from relaymodel.numerics.arrays import WHOLE, elementwise
from relaymodel.numerics.scalars import ELEMENTWISE

FUNCTIONS.update({name: partial(elementwise, f) for name, f in ELEMENTWISE.items()} | WHOLE)

"""The values of the block language, as they behave in the Python reference."""

import time

IMPORTED = time.time()  # a file of the library that is older is the one that was loaded

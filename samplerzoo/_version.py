"""The release, and when this process began to run it."""

import time

__version__ = "1.2.0"
IMPORTED_AT = time.time()  # source files that are newer may not be the code that is running

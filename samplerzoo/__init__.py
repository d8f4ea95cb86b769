"""Compare samplers of a Gaussian posterior: how fast each mixes, and at what price.

The public names are listed in ``__init__.pyi``. Each is imported on first use.
"""

import time

import lazy_loader

_imported_at = time.time()  # source files that are newer may not be the code that is running

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

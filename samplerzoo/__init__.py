"""Compare samplers of a Gaussian posterior: how fast each mixes, and at what price.

The public names are listed in ``__init__.pyi``. Each is imported on first use.
"""

import lazy_loader

from samplerzoo import _version as _version  # which notes the time of the first import

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

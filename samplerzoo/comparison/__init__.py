"""Samplers side by side: the row of each, the ranking, its tables, and the frontier."""

import lazy_loader

# `fit` imports the code for runs, so it is loaded only when a comparison is given one.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

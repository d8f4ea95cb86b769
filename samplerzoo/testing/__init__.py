"""Tools for testing samplers: conformance checks, and Hypothesis strategies.

The public names are listed in ``__init__.pyi``. Only the strategies need Hypothesis, and only
`parametrize_with_checks` needs pytest.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

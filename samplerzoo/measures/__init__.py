"""Measures of a sampler. They need only its interface, and never ask for its name.

Two modules do ask for its base class: `exact/shortcuts.py` for cheaper forms of the same figures,
and `recorded/simulated.py` to continue the chains of a black box.
"""

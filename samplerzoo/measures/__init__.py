"""Measures of a sampler, through its interface. Only `exact/shortcuts.py` looks at its class."""

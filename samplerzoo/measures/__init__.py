"""Measures of a sampler. They see it only through its interface, never its name or class."""

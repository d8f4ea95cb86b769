"""Estimates from plain arrays of draws, which black boxes and users' runs share."""

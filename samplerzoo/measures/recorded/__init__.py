"""Figures that are estimated from a recorded run: a black box's, or one that a user supplied."""

"""Estimates from draws alone. Nothing here knows of samplers."""

"""Grids of targets, samplers, options and seeds, run in parallel and kept on disk."""

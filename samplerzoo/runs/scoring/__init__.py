"""The figures of a run, its tests for bias, and the verdict on it."""

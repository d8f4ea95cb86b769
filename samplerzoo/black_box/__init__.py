"""Samplers that can only be run: their steps, the run on which they settle, and its evaluator."""

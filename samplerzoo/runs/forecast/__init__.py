"""What a dense metric would save a run of NUTS."""

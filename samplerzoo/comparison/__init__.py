"""Several samplers side by side: their rows, the ranking, its tables, and the frontier."""

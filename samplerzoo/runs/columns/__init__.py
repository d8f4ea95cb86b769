"""From a table of draws to a run: which columns are variables, and what the rest are."""

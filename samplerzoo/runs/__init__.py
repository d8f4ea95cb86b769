"""A user's own run: laying it out, scoring it, and forecasting what another metric would save."""

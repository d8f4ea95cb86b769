"""What several of the samplers share."""

"""Tools for testing samplers. The strategies need Hypothesis."""

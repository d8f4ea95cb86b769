"""Samplers by name: the hook that plugins implement, their discovery, and the look-up."""

from samplerzoo.registry.names import (
    available,
    build,
    check_option_names,
    offers,
    option_defaults,
    own_name,
    plugin_problems,
    sampler_class,
    summary_line,
)
from samplerzoo.registry.references import named_class

__all__ = [
    "available",
    "build",
    "check_option_names",
    "named_class",
    "offers",
    "option_defaults",
    "own_name",
    "plugin_problems",
    "sampler_class",
    "summary_line",
]

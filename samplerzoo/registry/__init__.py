"""Samplers by name: the hook that plugins implement, their discovery, and the look-up."""

from samplerzoo.registry.names import available as available
from samplerzoo.registry.names import build as build
from samplerzoo.registry.names import check_option_names as check_option_names
from samplerzoo.registry.names import offers as offers
from samplerzoo.registry.names import option_defaults as option_defaults
from samplerzoo.registry.names import own_name as own_name
from samplerzoo.registry.names import plugin_problems as plugin_problems
from samplerzoo.registry.names import sampler_class as sampler_class
from samplerzoo.registry.names import summary_line as summary_line
from samplerzoo.registry.names import takes_option as takes_option
from samplerzoo.registry.references import named_class as named_class

"""The samplerzoo command. It parses arguments, calls the library, and prints.

The library is imported on first use, so that ``--help`` answers without loading SciPy.
"""

import click

import samplerzoo as sz
from samplerzoo.cli.checking import check
from samplerzoo.cli.comparing import compare, show
from samplerzoo.cli.listing import list_samplers
from samplerzoo.cli.messages import Program
from samplerzoo.cli.scoring import score


@click.group(
    cls=Program,
    commands=[check, compare, list_samplers, score, show],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(sz.__version__, prog_name="samplerzoo")
def main() -> None:
    """Find which sampler mixes fastest on a Gaussian posterior, by how much, and at what price.

    Start with `samplerzoo compare`, which needs no file, or give your run to `samplerzoo score`.
    """

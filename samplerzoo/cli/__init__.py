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
from samplerzoo.cli.stray_words import refuse_stray_words, with_files_matched


class _Zoo(Program):
    """Looks over the words of whichever command is chosen, before that command parses them."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, line = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:  # as it is while a shell completes a word
            line = with_files_matched(command, line)
            refuse_stray_words(command, line)
        return name, command, line


@click.group(
    cls=_Zoo,
    commands=[check, compare, list_samplers, score, show],
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(sz.__version__, prog_name="samplerzoo")
def main() -> None:
    """Find which sampler mixes fastest on a Gaussian posterior, by how much, and at what price.

    Start with `samplerzoo compare`, which needs no file, or give your run to `samplerzoo score`.
    """

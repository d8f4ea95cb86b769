"""What a row's figures rest on. A verdict and a row printed alone both take that from here."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from samplerzoo._formatting import listed, number

if TYPE_CHECKING:
    from samplerzoo.comparison.result import Result

# A row keeps this in its message, so that its record holds it too.
ASSUMED = "Its covariance error assumes that it is jointly Gaussian."
_ALIASED = 1.5  # the factor by which an error may change with dt before that is worth a caveat


def baseline(has_a_synapse: bool, equal_damping: bool, says_the_noise: bool = True) -> str:
    """Name what a speed-up is over."""
    if equal_damping:
        return "Langevin with " + "no synapse and " * has_a_synapse + "a damping of 1"
    if has_a_synapse:
        return "Langevin with no synapse" + " and the default noise" * says_the_noise
    return "Langevin" + " at the default noise" * says_the_noise


def own_remark(row: "Result") -> str:
    """Return a row's message, less what its caveats say."""
    return row.message.replace(ASSUMED, "").strip()


def of_rows(rows: Sequence["Result"], bias_tolerance: float | None) -> Iterator[str]:
    """Yield each caveat that applies, with the names of the rows that it applies to."""
    yield from assumptions(rows)
    if back := [row for row in rows if row.rebound_time]:
        whose = f" for {back[0].sampler}" if len(back) > 1 else ""
        yield (
            f"The decorrelation time flatters {_names(back)}, whose correlation oscillates. It "
            "rises above 1/e again as late as a lag of "
            f"{number(back[0].rebound_time or 0, 2)}{whose}."
        )
    if aliased := [row for row in rows if (row.dt_sensitivity or 1) >= _ALIASED]:
        factor = max(row.dt_sensitivity or 1 for row in aliased)
        yield (
            f"The errors of {_names(aliased)} alias with dt, because the activity oscillates "
            "faster than it is recorded. Changing dt by 3% changes them by up to "
            f"{number(factor, 2)} times. Try a smaller dt."
        )
    noisy = [row for row in rows if row.estimated and row.covariance_mismatch and not row.biased]
    if noisy and bias_tolerance is None:
        yield f"The mismatch of {_names(noisy)} is only noise from simulation: no bias was found."


def assumptions(rows: Sequence["Result"]) -> Iterator[str]:
    """Say which rows take their sampler to be jointly Gaussian, though its class does not say."""
    if assumed := [row for row in rows if ASSUMED in row.message]:
        figures = "the covariance error assumes"
        if any(row.gradients_per_step for row in assumed):
            figures = "the covariance error and any count of gradients assume"
        yield (
            f"For {_names(assumed)}, {figures} a jointly Gaussian process. A process that jumps at "
            "random times is not one. Set jointly_gaussian = True in the class to confirm the "
            "assumption, or False to simulate instead."
        )


def _names(rows: Sequence["Result"]) -> str:
    return listed([row.sampler for row in rows])

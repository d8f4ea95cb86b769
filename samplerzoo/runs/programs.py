"""What each program calls the settings that our advice mentions."""

from typing import NamedTuple


class Settings(NamedTuple):
    """The names of two settings, and the instruction that switches to a dense metric."""

    target_acceptance: str
    max_tree_depth: str
    dense_metric: str


_PROGRAMS = {
    "Stan": Settings(
        "adapt_delta", "max_treedepth", 'set metric="dense_e" (in RStan and brms, inside control)'
    ),
    "PyMC": Settings(
        "target_accept", "max_treedepth", 'pass init="jitter+adapt_full" to pm.sample'
    ),
    "NumPyro": Settings("target_accept_prob", "max_tree_depth", "pass dense_mass=True to NUTS"),
    "BlackJAX": Settings(
        "target_acceptance_rate",
        "max_num_doublings",
        "pass is_mass_matrix_diagonal=False to window_adaptation",
    ),
}
# For these backends, the advice is to go back to PyMC's own sampler.
_BACK_TO_PYMC = _PROGRAMS["PyMC"]._replace(
    dense_metric='pass nuts_sampler="pymc" and init="jitter+adapt_full" to pm.sample'
)
_BACKENDS = {
    "PyMC with NumPyro": Settings(
        "target_accept",
        "max_tree_depth",
        'pass nuts={"dense_mass": True} to pm.sample, or before PyMC 6, '
        'nuts_sampler_kwargs={"nuts_kwargs": {"dense_mass": True}}',
    ),
    "PyMC with BlackJAX": _BACK_TO_PYMC,
    "PyMC with nutpie": _BACK_TO_PYMC,
    "nutpie": Settings("target_accept", "maxdepth", 'pass adaptation="low_rank" to sample'),
}


def settings_of(program: str | None) -> Settings | None:
    """Return a program's settings, if we know them."""
    known = {name.lower(): settings for name, settings in (_PROGRAMS | _BACKENDS).items()}
    return known.get((program or "").lower())


def how_to_go_dense(program: str | None) -> str:
    """Say how to ask this program for a dense metric, or how each would, if it is not known."""
    settings = settings_of(program)
    if settings:
        return f"In {program}, {settings.dense_metric}."
    if program:
        return f"Ask {program} to adapt a dense mass matrix."
    return " ".join(how_to_go_dense(name) for name in _PROGRAMS)

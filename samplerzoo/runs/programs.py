"""All that we know about each program that makes runs, in one table."""

from typing import NamedTuple


class Program(NamedTuple):
    """A program's names, the way it samples, and what it calls the settings in our advice.

    The defaults are what is assumed of a program that is not in the table.
    """

    name: str
    libraries: tuple[str, ...] = ()  # its other names, as ArviZ's inference_library gives them
    target_acceptance: str = "the target acceptance rate"
    max_tree_depth: str = "that limit"
    dense_metric: str = ""  # the instruction that switches to one
    more_digits: str = "Save more digits."
    has_metric_floor: bool = True  # whether it shrinks its metric towards 0.001 I, as Stan does
    # Whether its diagonal metric is the geometric mean of a variance and a conditional variance.
    has_geometric_metric: bool = False
    saves_parameters_first: bool = False  # and any derived quantities after them


STAN = Program(
    "Stan",
    libraries=("pystan", "cmdstan", "cmdstanpy"),
    target_acceptance="adapt_delta",
    max_tree_depth="max_treedepth",
    dense_metric='set metric="dense_e" (in RStan and brms, inside control)',
    more_digits="Run Stan with sig_figs=18.",
    saves_parameters_first=True,
)
PYMC = Program(
    "PyMC",
    libraries=("pymc3",),
    target_acceptance="target_accept",
    max_tree_depth="max_treedepth",
    dense_metric='pass init="jitter+adapt_full" to pm.sample',
    has_metric_floor=False,
    saves_parameters_first=True,
)
_NUMPYRO = Program(
    "NumPyro", (), "target_accept_prob", "max_tree_depth", "pass dense_mass=True to NUTS"
)
_BLACKJAX = Program(
    "BlackJAX",
    target_acceptance="target_acceptance_rate",
    max_tree_depth="max_num_doublings",
    dense_metric="pass is_mass_matrix_diagonal=False to window_adaptation",
)
_NUTPIE = PYMC._replace(
    name="nutpie",
    libraries=(),
    max_tree_depth="maxdepth",
    dense_metric='pass adaptation="low_rank" to sample',
    has_geometric_metric=True,
)
_BACK_TO_PYMC = PYMC._replace(
    libraries=(), dense_metric='pass nuts_sampler="pymc" and init="jitter+adapt_full" to pm.sample'
)
_PROGRAMS = (
    *(STAN, PYMC, _NUMPYRO, _BLACKJAX, _NUTPIE, Program("emcee")),
    _BACK_TO_PYMC._replace(name="PyMC with nutpie", has_geometric_metric=True),
    _BACK_TO_PYMC._replace(name="PyMC with BlackJAX", has_metric_floor=True),
    _BACK_TO_PYMC._replace(
        name="PyMC with NumPyro",
        max_tree_depth="max_tree_depth",
        dense_metric='pass nuts={"dense_mass": True} to pm.sample, or before PyMC 6, '
        'nuts_sampler_kwargs={"nuts_kwargs": {"dense_mass": True}}',
        has_metric_floor=True,
    ),
)
_BY_NAME = {name.lower(): one for one in _PROGRAMS for name in (one.name, *one.libraries)}


def known_program(name: str | None) -> Program | None:
    """Look a program up by any of its names, in any letter case."""
    return _BY_NAME.get((name or "").lower())


def program_named(name: str | None) -> Program:
    """Do the same, and give the defaults for one that we do not know."""
    return known_program(name) or Program(name or "")


def how_to_go_dense(name: str | None) -> str:
    """Say how to ask this program for a dense metric, or how each would, if it is not known."""
    if not name:
        return " ".join(how_to_go_dense(one.name) for one in (STAN, PYMC, _NUMPYRO, _BLACKJAX))
    program = program_named(name)
    if program.dense_metric:
        return f"In {program.name}, {program.dense_metric}."
    return f"Ask {program.name} to adapt a dense mass matrix."

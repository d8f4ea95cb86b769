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
    has_metric_floor: bool = True  # whether it shrinks its metric towards 0.001 I, as Stan does
    # Whether its diagonal metric is the geometric mean of a variance and a conditional variance.
    has_geometric_metric: bool = False
    saves_parameters_first: bool = False  # and any derived quantities after them
    shows_thinning: bool = False  # whether a run that states its warm-up would show that too
    save_gradients: str = ""  # the instruction, if it does not save them by default


STAN = Program(
    "Stan",
    libraries=("pystan", "cmdstan", "cmdstanpy"),
    target_acceptance="adapt_delta",
    max_tree_depth="max_treedepth",
    dense_metric='set metric="dense_e" (in RStan and brms, inside control)',
    shows_thinning=True,
    saves_parameters_first=True,
)
PYMC = Program(
    "PyMC",
    libraries=("pymc3",),
    target_acceptance="target_accept",
    # The bare keyword is refused if the model has a discrete variable.
    max_tree_depth='the limit with nuts={"max_treedepth": ...}',
    dense_metric='pass init="jitter+adapt_full" to pm.sample. It is heeded only if the model has '
    "no discrete variable, and you give no step",
    has_metric_floor=False,
    shows_thinning=True,
    saves_parameters_first=True,
)
_NUMPYRO = Program(
    "NumPyro",
    target_acceptance="target_accept_prob",
    max_tree_depth="max_tree_depth",
    dense_metric="pass dense_mass=True to NUTS",
    save_gradients='pass extra_fields=("num_steps", "energy", "potential_energy", "accept_prob") '
    "to MCMC.run",
)
_BLACKJAX = Program(
    "BlackJAX",
    target_acceptance="target_acceptance_rate",
    max_tree_depth="max_num_doublings",
    dense_metric="pass is_mass_matrix_diagonal=False to window_adaptation",
    save_gradients="keep each step's info.num_integration_steps, and give those as gradients=",
)
NUTPIE = PYMC._replace(
    name="nutpie",
    libraries=(),
    max_tree_depth="maxdepth",
    dense_metric='pass adaptation="low_rank" to sample, or low_rank_modified_mass_matrix=True if '
    "your nutpie is too old for that",
    has_geometric_metric=True,
)
_BACK_TO_PYMC = (
    'pass nuts_sampler="pymc" (in Bambi, inference_method="pymc") and init="jitter+adapt_full"'
)
_THROUGH_PYMC = PYMC._replace(libraries=(), dense_metric=_BACK_TO_PYMC)
_PROGRAMS = (
    *(STAN, PYMC, _NUMPYRO, _BLACKJAX, NUTPIE, Program("emcee")),
    # PyMC 5 ignores max_treedepth and nuts for these, and PyMC 6 refuses max_treedepth.
    _THROUGH_PYMC._replace(
        name="PyMC with nutpie",
        max_tree_depth='the limit with nuts={"maxdepth": ...} (before PyMC 6, '
        'nuts_sampler_kwargs={"maxdepth": ...})',
        has_geometric_metric=True,
    ),
    _THROUGH_PYMC._replace(
        name="PyMC with NumPyro",
        max_tree_depth='the limit with nuts={"max_tree_depth": ...} (before PyMC 6, '
        'nuts_sampler_kwargs={"nuts_kwargs": {"max_tree_depth": ...}})',
        dense_metric='pass nuts={"dense_mass": True} to pm.sample, or before PyMC 6, '
        'nuts_sampler_kwargs={"nuts_kwargs": {"dense_mass": True}}',
        has_metric_floor=True,
    ),
    Program(
        "PyMC with BlackJAX",
        dense_metric=_BACK_TO_PYMC,
        saves_parameters_first=True,
        shows_thinning=True,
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

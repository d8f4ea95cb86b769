"""Search the exact family for the fastest network that obeys Dale's law.

An augmented Lagrangian brings the signs close to right while it lowers the loss. The loss is then
dropped and the remaining violations are driven to rounding error, so that clipping them leaves the
covariance as it was.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._lbfgs import Descent
from samplerzoo_plugins.ei._exact_family import Chart, Member, violation
from samplerzoo_plugins.ei._problem import Problem, Solution

_ROUND_ITERATIONS = 50
_MAX_ROUNDS = 40
# Small networks are cheap, and rugged enough to need longer rounds and a firmer start.
_SMALL_NETWORK = 50
_FIRST_FIRMNESS = 10.0
_FIRST_FIRMNESS_IF_SMALL = 100.0
_FIRMER_RESTART = 5.0  # too soft a start can settle where no lawful network is near
_NEARLY_LAWFUL = 1e-3
_SETTLED = 2e-3  # the change in log(loss) over a round
_SHARE_FOR_SIGNS = 0.25  # of the iterations, kept back for the last stage

# The approach to an ill-conditioned target doubles the condition number at each stage.
_EASY_CONDITION = 30.0
_LOG_STAGE = math.log(2)
_ROUNDS_PER_STAGE = 4
_LAWFUL_ENOUGH = 1e-2


class _State(NamedTuple):
    """Where the augmented Lagrangian stands between rounds."""

    member: Member
    shift: sz.Array  # the multipliers over the stiffness
    firmness: float  # the stiffness times the expected ‖W‖²
    log_loss: float = math.inf
    wrong: float = math.inf  # ‖violation‖ / ‖W‖
    stalled: bool = False  # whether a line search has failed, as it does in too low a precision


class Search:
    """Runs from one or more starts, on one budget of iterations."""

    def __init__(
        self, problem: Problem, max_iterations: int, advance: Callable[[], object]
    ) -> None:
        self.problem, self.iterations_left, self._advance = problem, max_iterations, advance
        self._history: list[float] = []
        self._n_evaluations = self._reserve = self._n_starts = 0

    def run(self, rng: np.random.Generator, warm_start: sz.LinearNetwork | None = None) -> Solution:
        """Optimise from one start."""
        problem = self.problem
        self._history, self._n_evaluations = [], 0
        self._reserve = math.ceil(_SHARE_FOR_SIGNS * self.iterations_left)
        state = self._approach(rng) if warm_start is None else self._resume(warm_start)
        member, settled = self._speed_up(state)
        member = self._mend_signs(member)
        weights = member.weights(problem)
        return problem.judge(
            np.where(weights * problem.signs > 0, weights, 0.0),
            problem.noise(member.log_noise)[0],
            converged=settled,
            message="The loss stopped falling."
            if settled
            else "The loss was still falling when max_iterations ran out. The network is exact, "
            "but a larger budget would make it faster.",
            n_iterations=len(self._history) - 1,
            n_evaluations=self._n_evaluations,
            history=self._history,
        )

    def _approach(self, rng: np.random.Generator) -> _State:
        """Carry a random network through the targets Σᵗ, as t rises from near 0 to 1."""
        variances = self.problem.variances
        log_condition = math.log(variances[-1] / variances[0])
        n_stages = math.ceil(max(0.0, log_condition - math.log(_EASY_CONDITION)) / _LOG_STAGE)
        powers = [1 - k * _LOG_STAGE / log_condition for k in range(n_stages, 0, -1)]
        stages = [*map(self.problem.tempered, powers), self.problem]
        state = self._begin(Member.random(stages[0], rng))
        for stage, following in itertools.pairwise(stages):
            for _ in range(_ROUNDS_PER_STAGE):
                state = self._round(stage, state, _LAWFUL_ENOUGH)
                if state.wrong < _LAWFUL_ENOUGH:
                    break
            member = state.member.moved(stage, following)
            state = _State(member, state.shift, state.firmness)
        return state

    def _resume(self, network: sz.LinearNetwork) -> _State:
        problem = self.problem
        if not isinstance(network, sz.LinearNetwork) or network.n_units != problem.n_units:
            raise sz.InvalidArgumentError(
                f"warm_start must be a network of {problem.n_units} units, not {network!r}."
            )
        noise = np.diag(network.diffusion)[[0, -1]] / problem.unit
        return self._begin(Member.like(problem, network.weights, noise))

    def _begin(self, member: Member) -> _State:
        small = self.problem.n_units <= _SMALL_NETWORK
        firmness = _FIRST_FIRMNESS_IF_SMALL if small else _FIRST_FIRMNESS
        firmness *= _FIRMER_RESTART**self._n_starts
        self._n_starts += 1
        return _State(member, np.zeros_like(self.problem.signs), firmness)

    def _speed_up(self, state: _State) -> tuple[Member, bool]:
        """Repeat rounds until the signs are nearly right and the loss has settled."""
        for _ in range(_MAX_ROUNDS):
            if self.iterations_left <= self._reserve:
                return state.member, False
            before, state = state.log_loss, self._round(self.problem, state, _NEARLY_LAWFUL)
            if state.wrong < _NEARLY_LAWFUL and abs(state.log_loss - before) < _SETTLED:
                break
        return state.member, True

    def _round(self, problem: Problem, state: _State, goal: float) -> _State:
        """Descend on the augmented Lagrangian, and stiffen it if the signs are short of `goal`."""
        large = problem.n_units > _SMALL_NETWORK
        allowed = min(_ROUND_ITERATIONS * (1 if large else 2), self.iterations_left - self._reserve)
        if allowed <= 0:
            return state
        mild = problem.variances[-1] < 1e4 * problem.variances[0]
        dtype = np.float32 if large and mild and not state.stalled else np.float64
        stiffness = state.firmness / _expected_norm_squared(problem)
        member, value, used = self._descend(
            problem, state.member, state.shift, stiffness, dtype, allowed
        )
        weights = member.weights(problem)
        shift = violation(problem, weights + state.shift)
        log_loss = value - stiffness / 2 * float(np.vdot(shift, shift))
        wrong = _wrong_share(problem, weights)
        # A loss that rises shows that the multipliers are still catching up.
        firmer = 1.0
        if wrong > goal or log_loss > state.log_loss + _SETTLED:
            firmer = 1.5 if wrong < 0.75 * state.wrong else 3.0
        stalled = state.stalled or used < allowed
        return _State(member, shift / firmer, state.firmness * firmer, log_loss, wrong, stalled)

    def _mend_signs(self, member: Member) -> Member:
        """Descend on the violation alone, for as long as a round of it gains anything."""
        no_shift = np.zeros_like(self.problem.signs)
        share = _wrong_share(self.problem, member.weights(self.problem))
        while share > 1e-16 and self.iterations_left:
            allowed = min(4 * _ROUND_ITERATIONS, self.iterations_left)
            member = self._descend(self.problem, member, no_shift, 1.0, None, allowed)[0]
            before, share = share, _wrong_share(self.problem, member.weights(self.problem))
            if share > before / 2:
                break
        return member

    def _descend(
        self,
        problem: Problem,
        member: Member,
        shift: sz.Array,
        stiffness: float,
        dtype: type | None,
        allowed: int,
    ) -> tuple[Member, float, int]:
        """Return where a round ends, the objective there, and the iterations it took."""
        chart = Chart(problem, member)
        objective = functools.partial(
            chart.lagrangian, shift=shift, stiffness=stiffness, dtype=dtype
        )
        descent = Descent(objective, chart.origin)
        values = []
        for point in itertools.islice(descent, allowed + 1):
            values.append(point.value)
            self._advance()
        used = len(values) - 1
        self._history += filter(math.isfinite, values[bool(self._history) :])
        self._n_evaluations += descent.n_evaluations
        self.iterations_left -= used
        return chart.member(descent.point.position), descent.point.value, used


def _wrong_share(problem: Problem, weights: sz.Array) -> float:
    wrong = np.linalg.norm(violation(problem, weights))
    return float(wrong / max(float(np.linalg.norm(weights)), math.sqrt(problem.n_units)))


def _expected_norm_squared(problem: Problem) -> float:
    """Guess ‖W‖²: a good network costs a fifth of a feedforward one, a quarter of it in weights."""
    feedforward = float(np.sum(problem.variances**2)) / (4 * problem.dim**2)
    return max(problem.n_units, feedforward / 20 * problem.n_units**2 / problem.l2)

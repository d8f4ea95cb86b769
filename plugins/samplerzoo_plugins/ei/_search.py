"""Search the exact family for the fastest network that obeys Dale's law.

An augmented Lagrangian brings the signs close to right while it lowers the loss. The loss is then
dropped and the remaining violations are driven to rounding error, so that clipping them leaves the
covariance as it was.

A unit that is not worth its weights on an easy target drops out, and no gradient brings it back on
a harder one. So the network is shaken whenever it moves on.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._lbfgs import Descent, Objective
from samplerzoo_plugins.ei._exact_family import Chart, Member, violation
from samplerzoo_plugins.ei._problem import Problem, Solution

_ROUND_ITERATIONS = 50
MAX_ROUNDS = 40
_MEMORY = 30
# Small networks are cheap, and rugged enough to need longer rounds and a firmer start.
_SMALL_NETWORK = 50
_FIRST_FIRMNESS = 10.0
_FIRST_FIRMNESS_IF_SMALL = 100.0
_FIRMER_RESTART = 5.0  # too soft a start can settle where no lawful network is near
_NEARLY_LAWFUL = 1e-3
_AUTAPSE_WEIGHT = 0.1
SETTLED = 2e-3  # the change in log(loss) over a round
_HARMLESS_MENDING = 0.01  # the rise in log(loss) when the last wrong signs go
_SHARE_FOR_SIGNS = 0.25  # of the iterations, kept back for the last stage

# The approach to an ill-conditioned target doubles the condition number at each stage.
_EASY_CONDITION = 300.0
_LOG_STAGE = math.log(2)
_ROUNDS_PER_STAGE = 4
_LAWFUL_ENOUGH = 1e-2


class State(NamedTuple):
    """Where the augmented Lagrangian stands between rounds."""

    member: Member
    shift: sz.Array  # the multipliers over the stiffness
    firmness: float  # the stiffness times the expected ‖W‖²
    log_loss: float = math.inf
    wrong: float = math.inf  # ‖violation‖ / ‖W‖
    stalled: bool = False  # whether a line search has failed, as it does in too low a precision


class Search:
    """Descents from several starts, on one budget of iterations and with one history."""

    def __init__(
        self, problem: Problem, max_iterations: int, advance: Callable[[], object]
    ) -> None:
        self.problem, self.iterations_left, self._advance = problem, max_iterations, advance
        self.history: list[float] = []
        self.n_evaluations = self._reserve = 0
        self._firmness = _FIRST_FIRMNESS_IF_SMALL if self.is_small else _FIRST_FIRMNESS

    @property
    def is_small(self) -> bool:
        """Whether a descent is cheap."""
        return self.problem.n_units <= _SMALL_NETWORK

    @property
    def attempts(self) -> int:
        """How many descents may miss the target before it is given up."""
        return 4

    @property
    def ran_out(self) -> bool:
        """Whether the latest descent was cut short by the budget."""
        return self.iterations_left <= self._reserve

    def from_random(self, rng: np.random.Generator) -> Solution:
        """Carry a random network through the targets Σᵗ, as t rises to 1, and optimise it."""
        self._reserve = math.ceil(_SHARE_FOR_SIGNS * self.iterations_left)
        log_condition = math.log(self.problem.condition)
        n_stages = math.ceil(max(0.0, log_condition - math.log(_EASY_CONDITION)) / _LOG_STAGE)
        powers = [1 - k * _LOG_STAGE / log_condition for k in range(n_stages, 0, -1)]
        stages = [*map(self.problem.tempered, powers), self.problem]
        state = self._begin(Member.random(stages[0], rng))
        for stage, following in itertools.pairwise(stages):
            for _ in range(_ROUNDS_PER_STAGE):
                state = self._round(stage, state, _LAWFUL_ENOUGH)
                if state.wrong < _LAWFUL_ENOUGH:
                    break
            member = state.member.moved(stage, following).shaken(following, rng)
            state = State(member, state.shift, state.firmness)
        return self._finish(state)

    def from_member(self, member: Member) -> Solution:
        """Optimise a given network."""
        self._reserve = math.ceil(_SHARE_FOR_SIGNS * self.iterations_left)
        return self._finish(self._begin(member))

    def stiffen(self) -> None:
        """Begin later descents more firmly, after one that found no lawful network."""
        self._firmness *= _FIRMER_RESTART

    def _begin(self, member: Member) -> State:
        return State(member, np.zeros_like(self.problem.signs), self._firmness)

    def _finish(self, state: State) -> Solution:
        """Let the loss settle, and mend the signs. If that costs speed, go on more strictly."""
        state, settled = self._settle(state, strict=False)
        found = self._mended(state, settled)
        if settled and not found.settled:
            again = self._mended(*self._settle(state, strict=True))
            return min(found, again, key=lambda solution: (solution.error > 1e-6, solution.loss))
        return found

    def _settle(self, state: State, strict: bool) -> tuple[State, bool]:
        """Repeat rounds until the signs are nearly right, and tell whether the loss is at rest."""
        settled = False
        for _ in range(MAX_ROUNDS):
            if (settled and state.wrong < _NEARLY_LAWFUL) or self.ran_out:
                break
            before, state = state.log_loss, self._round(self.problem, state, _NEARLY_LAWFUL, strict)
            settled = abs(state.log_loss - before) < SETTLED
        return state, settled

    def _mended(self, state: State, settled: bool) -> Solution:
        problem = self.problem
        member = self._mend_signs(state.member)
        weights = member.weights(problem)
        found = problem.judge(problem.lawful(weights), member.log_noise)
        # A loss that had settled thanks to its wrong signs had not settled at all.
        kept = math.log(found.loss) < state.log_loss + _HARMLESS_MENDING
        return attrs.evolve(found, settled=settled and kept)

    def _round(self, problem: Problem, state: State, goal: float, strict: bool = False) -> State:
        """Descend on the augmented Lagrangian, and stiffen it if the signs are short of `goal`."""
        if (allowed := self._round_length()) <= 0:
            return state
        dtype = self._precision(problem, state.stalled)
        stiffness = state.firmness / _expected_norm_squared(problem)
        member, value, used = self._descend(
            problem, state.member, state.shift, stiffness, dtype, allowed
        )
        weights = member.weights(problem)
        shift = violation(problem, weights + state.shift)
        log_loss = value - stiffness / 2 * float(np.vdot(shift, shift))
        wrong = _wrong_share(problem, weights)
        autapse = float(np.trace(weights)) / problem.n_units
        # Take out the charge for autapses, and the speed that their damping gives.
        log_loss += math.log(max(1 - autapse, 1e-3)) - autapse**2 / 2
        if strict:  # the mean autapse is a share of the damping, not of ‖W‖
            wrong = max(wrong, _AUTAPSE_WEIGHT * abs(autapse))
        # A loss that rises shows that the multipliers are still catching up.
        firmer = 1.0
        if wrong > goal or log_loss > state.log_loss + SETTLED:
            firmer = 1.5 if wrong < 0.75 * state.wrong else 3.0
        stalled = state.stalled or used < allowed
        return State(member, shift / firmer, state.firmness * firmer, log_loss, wrong, stalled)

    def _round_length(self) -> int:
        wanted = _ROUND_ITERATIONS * (2 if self.is_small else 1)
        return min(wanted, self.iterations_left - self._reserve)

    def _precision(self, problem: Problem, stalled: bool) -> type:
        return np.float64 if self.is_small or stalled or problem.condition >= 1e4 else np.float32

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
        position, value, used = self._minimize(objective, chart.origin, allowed)
        return chart.member(position), value, used

    def _minimize(
        self, objective: Objective, start: sz.Array, allowed: int
    ) -> tuple[sz.Array, float, int]:
        """Spend iterations on any objective, and return the same."""
        descent = Descent(objective, start, _MEMORY)
        values = []
        for point in itertools.islice(descent, allowed + 1):
            values.append(point.value)
            self._advance()
        used = len(values) - 1
        self.history += filter(math.isfinite, values[bool(self.history) :])
        self.n_evaluations += descent.n_evaluations
        self.iterations_left -= used
        return descent.point.position, descent.point.value, used


def _wrong_share(problem: Problem, weights: sz.Array) -> float:
    wrong = np.linalg.norm(violation(problem, weights))
    return float(wrong / max(float(np.linalg.norm(weights)), math.sqrt(problem.n_units)))


def _expected_norm_squared(problem: Problem) -> float:
    """Guess ‖W‖²: a good network costs a fifth of a feedforward one, a quarter of it in weights."""
    feedforward = float(np.sum(problem.variances**2)) / (4 * problem.dim**2)
    return max(problem.n_units, feedforward / 20 * problem.n_units**2 / problem.l2)

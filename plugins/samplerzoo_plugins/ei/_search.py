"""Search the exact family for the fastest network that obeys Dale's law.

A descent has three stages.

1. `approach` carries a random network through ever worse conditioned targets, up to the real one.
2. `settle` lowers the loss, while an augmented Lagrangian brings the signs close to right.
3. `finish` drops the loss and drives the remaining wrong signs to rounding error, so that clipping
   them leaves the covariance as it was.

The first two work in rounds. A round is some iterations of L-BFGS with fixed multipliers.
"""

import functools
import itertools
import math
from typing import NamedTuple

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins._shared.lbfgs import Descent, Objective
from samplerzoo_plugins.ei._dale import Penalties, wrong_share
from samplerzoo_plugins.ei._exact_family import Chart, Member
from samplerzoo_plugins.ei._gauge import gauge
from samplerzoo_plugins.ei._loss import further_terms, next_balance_aim
from samplerzoo_plugins.ei._problem import Problem, Solution
from samplerzoo_plugins.ei._synaptic_chart import SynapticChart

_ROUND_ITERATIONS = 50
MAX_ROUNDS = 40
_MEMORY, _MEMORY_IF_SMALL = 25, 40
# Small networks are cheap, and rugged enough to need longer rounds and a larger first penalty.
_SMALL_NETWORK = 50
_SMALL_ROUND_ITERATIONS = 100
_FIRST_PENALTY = 10.0
_FIRST_PENALTY_IF_SMALL = 100.0
_PENALTY_OF_A_RETRY = 5.0  # too soft a start can settle where no feasible network is near
_NEARLY_FEASIBLE = 1e-3  # the share of ‖W‖ with the wrong sign, which is cheap to remove
_STRICTER_GOALS = (1e-4, 1e-5, 1e-6)
SETTLED = 2e-3  # the change in log(loss) over a round
_HARMLESS_MENDING = 0.005  # the rise in log(loss) when the last wrong signs go
_SHARE_FOR_SIGNS = 0.25  # of the iterations, kept back for the last stage
# Gains shrink from round to round, so all those to come seldom add up to more than this many times
# the latest. A descent that would still be behind its rival is dropped.
_GAINS_TO_COME = 3
_LOST = math.log(3)  # a rise in log(loss) which shows that no feasible network is near
# Clipping a share s of ‖W‖ changes variances by up to about s times the condition number.
_EXACT = 1e-12
EXACT_ENOUGH = 1e-6  # the error of a variance below which a descent has hit the target

_FIRST_CONDITION = 300  # which a descent from a random start still handles well
_STAGE_RATIO = 2.0  # of one condition number to the one before
_ROUNDS_PER_STAGE = 4
_GOAL_OF_A_STAGE = 1e-2  # the share of ‖W‖ with the wrong sign
# Above this condition number, single precision blurs the gradient, and descents end 2% too high.
_SINGLE_PRECISION_UP_TO = 3e4


class State(NamedTuple):
    """Where the augmented Lagrangian stands between rounds."""

    member: Member
    penalties: Penalties
    log_loss: float = math.inf
    wrong_share: float = math.inf  # ‖wrong-signed part of W‖ / ‖W‖
    stalled: bool = False  # whether a line search has failed, as it does in too low a precision
    settled: bool = False  # whether the latest round left the loss at rest
    solution: Solution | None = None  # if the search has finished it already


class Search:
    """Descents from several starts, on one budget of iterations and with one history."""

    def __init__(self, problem: Problem, max_iterations: int) -> None:
        self.problem, self.iterations_left = problem, max_iterations
        self.history: list[float] = []
        self.n_evaluations = 0
        self._chart = SynapticChart if problem.synapse else Chart
        self._reserve = math.ceil(_SHARE_FOR_SIGNS * max_iterations)
        self._first_penalty = _FIRST_PENALTY_IF_SMALL if self.is_small else _FIRST_PENALTY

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
        """Whether only the iterations that are kept for the last stage remain."""
        return self.iterations_left <= self._reserve

    def begin(self, member: Member) -> State:
        """Start at a given network."""
        return State(member, Penalties.first(self.problem, self._first_penalty))

    def stiffen(self) -> None:
        """Begin later descents with a larger penalty, after one that found no feasible network."""
        self._first_penalty *= _PENALTY_OF_A_RETRY

    def approach(self, rng: np.random.Generator) -> State:
        """Carry a random network through the targets Σᵗ, as t rises to 1.

        A unit that is not worth its weights on an easy target drops out, and no gradient brings it
        back on a harder one. So the network is shaken whenever it moves on. Behind a synapse the
        easier targets gain nothing for twice the work, and are left out.
        """
        log_condition, log_ratio = math.log(self.problem.condition), math.log(_STAGE_RATIO)
        n_stages = math.ceil(max(0.0, log_condition - math.log(_FIRST_CONDITION)) / log_ratio)
        n_stages = 0 if self.problem.synapse else n_stages
        powers = [1 - k * log_ratio / log_condition for k in range(n_stages, 0, -1)]
        stages = [*map(self.problem.tempered, powers), self.problem]
        state = State(
            Member.random(stages[0], rng), Penalties.first(stages[0], self._first_penalty)
        )
        with sz.progress_bar("ei: easier targets", n_stages) as advance:
            for stage, following in itertools.pairwise(stages):
                for _ in range(_ROUNDS_PER_STAGE):
                    state = self._round(stage, state, _GOAL_OF_A_STAGE)
                    if state.wrong_share < _GOAL_OF_A_STAGE:
                        break
                member = state.member.moved(stage, following).shaken(following, rng)
                # The penalty is eased as the weights grow, so that it keeps its relative force.
                easing = stage.expected_norm_squared / following.expected_norm_squared
                eased = state.penalties._replace(penalty=easing * state.penalties.penalty)
                state = State(member, eased)
                advance()
        return state

    def settle(self, state: State, rival: float = math.inf) -> State:
        """Repeat rounds until the loss is at rest and the signs are nearly right.

        The descent is dropped early if its log(loss) is not going to get below `rival`.
        """
        return self._settle(state, _NEARLY_FEASIBLE, rival)

    def finish(self, state: State) -> Solution:
        """Mend the signs. While that costs speed, settle closer to them and mend them again."""
        found = [self._mended(state)]
        for goal in _STRICTER_GOALS:
            is_done = found[-1].settled and found[-1].error < EXACT_ENOUGH
            if is_done or not state.settled or self.ran_out:
                break
            state = self._settle(state, goal)
            found.append(self._mended(state))
        return min(found, key=lambda solution: (solution.error > EXACT_ENOUGH, solution.loss))

    def record(self, best: Solution) -> sz.Convergence:
        """Describe the whole search, given the network that is kept."""
        problem, message = self.problem, "The loss stopped falling."
        if not best.is_balanced:
            reached = problem.cancellation(problem.network(best.weights, best.noise))
            message = (
                f"The network is exact, but its mean cancellation is {reached:.3f}, where balance "
                f"is {problem.balance:g}. Ask for less, or allow more inhibitory units or synapses."
            )
        elif not best.settled:
            remedy = "a larger max_iterations" if self.ran_out else "another seed"
            message = (
                f"The loss had not settled. The network is exact, but {remedy} may make it faster."
            )
        return sz.Convergence(
            converged=best.settled,
            message=message,
            loss=best.loss,
            n_iterations=len(self.history) - 1,
            n_evaluations=self.n_evaluations,
            history=self.history,
        )

    def _settle(self, state: State, goal: float, rival: float = math.inf) -> State:
        lowest = math.inf
        with gauge("ei: optimising", goal) as show:
            for _ in range(MAX_ROUNDS):
                if self.ran_out:
                    break
                before, state = state.log_loss, self._round(self.problem, state, goal)
                gain = abs(before - state.log_loss)
                show(max(state.wrong_share, gain * goal / SETTLED))
                lowest = min(lowest, state.log_loss)
                is_hopeless = state.log_loss - _GAINS_TO_COME * gain > min(rival, lowest + _LOST)
                if is_hopeless or (state.settled and state.wrong_share < goal):
                    break
        return state

    def _mended(self, state: State) -> Solution:
        problem, member = self.problem, self._mend_signs(state.member)
        found = problem.judge(problem.lawful(member.weights(problem)), member.log_noise)
        # A loss that had settled thanks to its wrong signs had not settled at all.
        kept = math.log(found.loss) < state.log_loss + _HARMLESS_MENDING
        return attrs.evolve(found, settled=state.settled and kept and found.is_balanced)

    def _round(self, problem: Problem, state: State, goal: float) -> State:
        """Descend on the augmented Lagrangian. Raise its penalty if the signs miss the `goal`."""
        allowed = self._round_length(problem)
        if allowed <= 0:
            return state
        dtype = self._precision(problem, state.stalled)
        chart = self._chart(problem, state.member, dtype)
        penalties = state.penalties._replace(shift=state.penalties.shift.astype(dtype))
        objective = functools.partial(chart.lagrangian, penalties=penalties)
        position, value, used = self._minimize(objective, chart.origin, allowed)
        member = chart.member(position)
        weights = member.weights(problem)
        share, network = wrong_share(problem, weights), chart.network(position)
        penalties = penalties.updated(problem, weights, chart.scaled(network))
        log_loss = value - penalties.constant_part()
        log_loss -= further_terms(problem, network, penalties.balance_aim)
        aim, is_balanced = next_balance_aim(problem, network, penalties.balance_aim)
        penalties = penalties._replace(balance_aim=aim)
        # Take out the speed that the mean autapse gives, which the last stage will remove.
        log_loss += math.log(max(1 - problem.mean_autapse(weights), 1e-3))
        settled = is_balanced and abs(log_loss - state.log_loss) < SETTLED
        # A loss that rises shows that the multipliers are still catching up.
        if share > goal or log_loss > state.log_loss + SETTLED:
            penalties = penalties.raised(1.5 if share < 0.75 * state.wrong_share else 3.0)
        return State(
            member,
            penalties,
            log_loss,
            share,
            stalled=state.stalled or used < allowed,
            settled=settled,
        )

    def _round_length(self, problem: Problem) -> int:
        is_the_real_target = problem is self.problem
        wanted = (
            _SMALL_ROUND_ITERATIONS if self.is_small and is_the_real_target else _ROUND_ITERATIONS
        )
        return min(wanted, self.iterations_left - self._reserve)

    def _precision(self, problem: Problem, stalled: bool) -> type:
        needs_double = stalled or problem.condition >= _SINGLE_PRECISION_UP_TO
        return np.float64 if self.is_small or needs_double else np.float32

    def _mend_signs(self, member: Member) -> Member:
        """Descend on the wrong signs alone, for as long as a round of that gains anything."""
        problem, goal = self.problem, max(_EXACT / self.problem.condition, 1e-16)
        weights = member.weights(problem)
        share = wrong_share(problem, weights)
        with gauge("ei: mending signs", goal) as show:
            while share > goal and self.iterations_left:
                show(share)
                chart = self._chart(problem, member)
                factors = chart.scaled(chart.network(chart.origin)).factors
                size = float(np.linalg.norm(problem.violation(weights * factors)))
                position, _, _ = self._minimize(
                    functools.partial(chart.infeasibility, scale=size),
                    chart.origin,
                    min(4 * _ROUND_ITERATIONS, self.iterations_left),
                    first_step=size,
                    enough=(goal / share) ** 2 / 2,
                )
                member, before = chart.member(position), share
                weights = member.weights(problem)
                share = wrong_share(problem, weights)
                if share > before / 2:
                    break
        return member

    def _minimize(
        self,
        objective: Objective,
        start: sz.Array,
        allowed: int,
        first_step: float = 0.1,
        enough: float = -math.inf,
    ) -> tuple[sz.Array, float, int]:
        """Return where a descent ends, the objective there, and the iterations that it took."""
        memory = _MEMORY_IF_SMALL if self.is_small else _MEMORY
        descent = Descent(objective, start, memory, first_step)
        values = []
        for point in itertools.islice(descent, allowed + 1):
            values.append(point.value)
            if point.value < enough:
                break
        used = len(values) - 1
        self.history += filter(math.isfinite, values[bool(self.history) :])
        self.n_evaluations += descent.n_evaluations
        self.iterations_left -= used
        return descent.point.position, descent.point.value, used

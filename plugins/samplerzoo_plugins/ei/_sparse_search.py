"""Search for the fastest network with some synapses absent.

The exact family is good at finding a fast rotation, so it goes first, until the wiring is nearly
right. The weights are then clipped, an augmented Lagrangian on them lowers the loss and the error
of the covariance together, and Newton's method takes the rest of that error away.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Iterator

import attrs
import numpy as np

import samplerzoo as sz
from samplerzoo_plugins.ei._exact_family import Member
from samplerzoo_plugins.ei._gauge import gauge
from samplerzoo_plugins.ei._loss import further_terms, next_balance_aim
from samplerzoo_plugins.ei._problem import Solution
from samplerzoo_plugins.ei._search import EXACT_ENOUGH, MAX_ROUNDS, SETTLED, Search, State
from samplerzoo_plugins.ei._weight_space import Circuit, WeightChart, restorations

_NEARLY_WIRED = 0.015  # the share of ‖W‖ that breaks the rules
_FIRM_STARTS = 6
_FIRST_STIFFNESS = 10.0  # times the slope of log ψ in E
_HOPELESS = 3000.0  # the growth in stiffness at which the wiring is given up
_COLLAPSE = 1.5  # the fall in log(loss) that only a wrong covariance gives
_NEAR = 3e-3  # the error of a typical variance, at which Newton's method is first tried
_EXACT = 1e-10
_NEWTON_STEPS = 40


class SparseSearch(Search):
    """The same starts and budget, with another finish."""

    @property
    def attempts(self) -> int:
        # A large network fails for its wiring, and seldom for its start.
        return super().attempts if self.is_small else 2

    def settle(self, state: State, rival: float = math.inf) -> State:
        """Go all the way to a finished network, since only that shows what the wiring allows."""
        problem = self.problem
        state = self._nearly_wired(state)
        solution = self._made_exact(state)
        if solution.error > EXACT_ENOUGH:
            return state._replace(log_loss=math.inf, settled=False, solution=solution)
        return State(
            Member.like(problem, problem.network(solution.weights, solution.noise)),
            self.begin(state.member).penalties,
            math.log(solution.loss),
            settled=solution.settled,
            solution=solution,
        )

    def finish(self, state: State) -> Solution:
        """Return the network that `settle` made."""
        assert state.solution is not None
        return state.solution

    def _made_exact(self, state: State) -> Solution:
        problem, log_noise = self.problem, state.member.log_noise
        clipped = problem.lawful(state.member.weights(problem))
        stable = problem.judge(clipped, log_noise).weights
        circuit, settled = Circuit(problem, stable, log_noise), False
        near = _NEAR * math.sqrt(problem.dim)
        with gauge("ei: fitting the covariance", near) as show:
            for found in self._rounds(WeightChart(problem), circuit, state):
                circuit, settled = found
                show(circuit.distance)
                if settled and circuit.distance < near:
                    near, circuit = circuit.distance / 3, self._restored(circuit)
                    if circuit.distance < 100 * _EXACT:
                        break
            else:
                circuit = self._restored(circuit) if circuit.distance < 10 * near else circuit
        judged = problem.judge(circuit.weights, circuit.log_noise)
        return attrs.evolve(judged, settled=settled and judged.is_balanced)

    def _nearly_wired(self, start: State) -> State:
        """Descend in the family. Too soft a start comes to lean on synapses that it cannot have."""
        for _ in range(_FIRM_STARTS):
            state = self._round(self.problem, start, 0.0)
            if self._survives_clipping(state):
                break
            start = start._replace(penalties=start.penalties.raised(4))
        with gauge("ei: removing synapses", _NEARLY_WIRED) as show:
            for _ in range(MAX_ROUNDS // 2):
                show(state.wrong_share)
                state = self._round(self.problem, state, 0.0)
                if state.wrong_share < _NEARLY_WIRED:
                    break
        return state

    def _survives_clipping(self, state: State) -> bool:
        clipped = self.problem.lawful(state.member.weights(self.problem))
        return bool(np.linalg.eigvals(self.problem.drift(clipped)).real.max() < 0)

    def _rounds(
        self, chart: WeightChart, start: Circuit, in_the_family: State
    ) -> Iterator[tuple[Circuit, bool]]:
        """Yield the network after each round, and whether its loss is at rest."""
        squares, position = self.problem.variances**2, chart.position(start)
        stiffness = _FIRST_STIFFNESS * float(np.linalg.norm(squares) / squares.sum())
        shift, most = np.zeros_like(start.error), _HOPELESS * stiffness
        aim = in_the_family.penalties.balance_aim
        log_loss, distance, stalled = math.inf, math.inf, False
        for _ in range(MAX_ROUNDS):
            if (allowed := self._round_length(self.problem)) <= 0 or stiffness > most:
                return
            dtype = self._precision(self.problem, stalled)
            objective = functools.partial(
                chart.lagrangian, shift=shift, stiffness=stiffness, dtype=dtype, balance_aim=aim
            )
            moved, value, used = self._minimize(objective, position, allowed)
            try:
                circuit, stalled = chart.circuit(moved), stalled or used < allowed
            except sz.UnstableError:  # single precision can misjudge the very edge
                return
            if not math.isfinite(value):
                return
            missed = circuit.error + shift
            reached = value - stiffness / 2 * float(np.vdot(missed, missed))
            reached -= further_terms(self.problem, circuit, aim)
            aim, is_balanced = next_balance_aim(self.problem, circuit, aim)
            if log_loss == math.inf and reached < in_the_family.log_loss - _COLLAPSE:
                stiffness *= 4  # and begin again, before the weights that were lost are missed
                continue
            yield circuit, is_balanced and abs(reached - log_loss) < SETTLED
            firmer = 1.2 if circuit.distance < 0.75 * distance else 2.0
            position, log_loss, distance = moved, reached, circuit.distance
            shift, stiffness = missed / firmer, stiffness * firmer

    def _restored(self, circuit: Circuit) -> Circuit:
        steps = restorations(circuit, self._precision(self.problem, stalled=False))
        with contextlib.suppress(sz.UnstableError):
            for better in itertools.islice(steps, _NEWTON_STEPS):
                circuit = better
                if circuit.distance < _EXACT:
                    break
        return circuit

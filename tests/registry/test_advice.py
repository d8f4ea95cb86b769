"""The advice that comes with a refused option must lead to a sampler of the target."""

import functools
import re

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.support import BUILT_IN


def refusal(sampler, target, **options):
    with pytest.raises(sz.InvalidArgumentError) as info:
        sz.build(sampler, target, **options)
    return str(info.value)


class Ordinary(sz.LinearNetwork):
    name = "ordinary"

    def __init__(self, target):
        super().__init__(target, np.zeros_like(target.covariance), target.covariance)


@pytest.mark.parametrize("sampler", ["hamiltonian-ei", "optimal-rate", "underdamped", Ordinary])
def test_a_network_with_no_design_for_a_synapse_says_so(small, sampler):
    message = refusal(sampler, small, synaptic_time_constant=0.1)
    assert "It has no design for a synapse." in message
    assert not re.search("evolve|Add it", message)


def test_the_samplers_that_it_names_are_those_with_a_design(small):
    message = refusal("gibbs", small, synaptic_time_constant=0.1)
    assert "It is not a network" in message
    named = set(message.rpartition(": ")[2].rstrip(".").split(", ")) & set(BUILT_IN)
    assert named == {"cholesky", "ei", "langevin", "optimal-skew", "random-skew"}


def test_an_unstable_network_does_not_send_its_owner_back_to_build(small):
    with pytest.raises(sz.UnstableError) as info:
        attrs.evolve(sz.build("hamiltonian-ei", small), synaptic_time_constant=1)
    assert "to build" not in str(info.value)
    assert "compare(target, synaptic_time_constant=1)" in str(info.value)


@pytest.mark.parametrize("name", ["langevin", "hamiltonian-ei", "underdamped"])
def test_the_advice_on_time_constants_keeps_the_target(small, name):
    network = sz.build(name, small)
    times = np.linspace(0.5, 2, network.n_units)
    advice = re.search(r"samplerzoo\.Linear.*\)", refusal(name, small, time_constants=times))[0]
    names = {"samplerzoo": sz, "target": small, "network": network, "times": times}
    changed = eval(advice.replace("...", "times"), names)
    np.testing.assert_array_equal(changed.time_constants, times)
    assert not sz.is_biased(changed)


def test_a_network_with_a_time_constant_among_its_options_names_it(small):
    assert "does take inhibitory_time_constant" in refusal("ei", small, time_constants=[1] * 5)


@attrs.frozen(eq=False)
class Lazy(sz.LinearChain):
    name = "lazy"
    keep: float = attrs.field(kw_only=True)
    steps_taken: int = attrs.field(init=False, default=0)

    @classmethod
    def build(cls, target, *, rng=None):
        return cls(target, 0.6 * np.eye(target.dim), 0.64 * target.covariance, keep=0.6)

    @functools.cached_property
    def half_life(self) -> float:
        return np.log(0.5) / np.log(self.keep)


def test_a_field_that_the_matrices_were_computed_from_is_not_to_be_evolved(small):
    assert refusal(Lazy, small, keep=0.9).endswith(
        "whose build() does not take it. Add it there as a keyword."
    )


@pytest.mark.parametrize("option", ["_transition", "_factorization", "steps_taken", "half_life"])
def test_what_no_user_can_set_is_simply_unknown(small, option):
    assert refusal(Lazy, small, **{option: 1}).startswith("Unknown")


def test_an_ordinary_class_with_its_own_build_is_sent_to_that(small):
    class Stepped(sz.LinearChain):
        def __init__(self, target, step_duration=1):
            zeros = np.zeros_like(target.covariance)
            super().__init__(target, zeros, target.covariance, step_duration=step_duration)

        @classmethod
        def build(cls, target, *, rng=None):
            return cls(target)

    assert "whose build() does not take it" in refusal(Stepped, small, step_duration=2)

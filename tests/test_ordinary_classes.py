"""A subclass with an ordinary __init__ works wherever an attrs class does."""

import copy
import dataclasses
import pickle
from functools import cached_property

import attrs
import numpy as np
import pytest

import samplerzoo as sz
from tests.support import Bare, assert_close


class Network(sz.LinearNetwork):
    name, exact = "network", True

    def __init__(self, target, rate=1.0, synaptic_time_constant=None):
        assert synaptic_time_constant is None or rate == 1
        self.rate = rate
        weights, gain = (1 - rate) * np.eye(target.dim), 1 + (synaptic_time_constant or 0)
        noise = gain * rate * target.covariance
        super().__init__(target, weights, noise, synaptic_time_constant=synaptic_time_constant)


class Chain(sz.LinearChain):
    name, exact = "chain", True

    def __init__(self, target, rate=1.0, **ignored):
        keep = np.exp(-rate)
        super().__init__(target, keep * np.eye(target.dim), (1 - keep**2) * target.covariance)
        self.rate = rate


class Stepping(sz.SimulatedSampler):
    name, exact = "stepping", True

    def __init__(self, target, rate=1.0):
        super().__init__(target)
        self.rate = rate
        self._prepare()

    def _prepare(self):
        self.settings = {"keep": np.array([np.exp(-self.rate)])}
        self.fresh = self.initial_state  # which refers back to the sampler

    def step(self, states, rng):
        keep, mean = self.settings["keep"], self.target.mean
        noise = self.fresh(len(states), rng) - mean
        return mean + keep * (states - mean) + np.sqrt(1 - keep**2) * noise


ORDINARY = [Bare, Network, Chain, Stepping]


def true_cost(cls, target, rate):
    """Integrate exp(−2 rate τ), or for a chain the square of its linear interpolation."""
    keep = np.exp(-rate)
    held = (1 + keep + keep**2) / (1 - keep**2) / 3
    integral = held if cls in (Chain, Stepping) else 1 / (2 * rate)
    return integral * np.sum(target.covariance**2) / (2 * target.dim**2)


def assert_costs(row, expected):
    allowed = 4 * (row["slowing_cost_standard_error"] or 0) + 1e-6 * expected
    assert abs(row["slowing_cost"] - expected) < allowed


@sz.testing.parametrize_with_checks(ORDINARY, rate=0.7)
def test_they_pass_the_checks(sampler, check):
    assert check(sampler) is None


@pytest.mark.parametrize("cls", ORDINARY)
def test_the_keywords_are_the_options(small, cls):
    row = sz.compare(small, [cls], options={cls.name: {"rate": 0.4}})[cls.name]
    assert_costs(row.to_record(), true_cost(cls, small, 0.4))
    if cls is not Chain:  # which takes any keyword
        with pytest.raises(sz.InvalidArgumentError, match="Did you mean 'rate'"):
            sz.build(cls, small, rat=2)


@pytest.mark.parametrize("cls", ORDINARY)
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))]
)
def test_a_copy_keeps_every_attribute(small, cls, duplicate):
    sampler = sz.build(cls, small, rng=0, rate=0.4)
    twin = duplicate(sampler)
    assert twin.rate == 0.4
    assert_close(twin.simulate(3, rng=0).draws, sampler.simulate(3, rng=0).draws)


def test_a_copy_keeps_slots_and_leaves_cached_properties(small):
    class Slotted(Bare):
        __slots__ = ("extra",)

        def __init__(self, target):
            super().__init__(target)
            self.extra = 3

        @cached_property
        def generator(self):
            return (number for number in range(3))  # which cannot be copied

    sampler = Slotted(small)
    next(sampler.generator)
    twin = copy.deepcopy(sampler)
    assert (twin.extra, next(twin.generator)) == (3, 0)


@pytest.mark.slow
def test_a_sweep_runs_them_in_workers_and_caches_by_their_options(small, tmp_path):
    for rates in ([0.5, 1.0], [1.0, 2.0]):
        options = {cls.name: {"rate": rates} for cls in ORDINARY}
        rows = sz.sweep(small, ORDINARY, options=options, cache=tmp_path, n_jobs=2)
        for row, cls in zip(rows, np.repeat(ORDINARY, 2), strict=True):
            assert_costs(row, true_cost(cls, small, row["rate"]))
    assert len(list(tmp_path.iterdir())) == 3 * len(ORDINARY)


@pytest.mark.parametrize("cls", ORDINARY)
def test_an_attribute_cannot_be_changed_later(small, cls):
    sampler = cls(small)
    with pytest.raises(attrs.exceptions.FrozenInstanceError, match=f"another {cls.__name__}"):
        sampler.rate = 2.0
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        del sampler.rate
    assert sampler.rate == 1


def test_one_init_cannot_change_another_sampler(small):
    class Meddling(Bare):
        def __init__(self, target):
            super().__init__(target)
            Bare(target).rate = 2

    with pytest.raises(AttributeError, match="frozen"):
        Meddling(small)


def test_a_change_in_place_or_to_the_class_gives_a_fresh_figure(small, monkeypatch):
    sampler = Stepping(small)
    assert_costs(sz.evaluate(sampler).to_record(), true_cost(Stepping, small, 1))
    run = sampler.recorded_run().draws
    assert np.shares_memory(run, sampler.recorded_run().draws)
    sampler.settings["keep"][0] = np.exp(-0.3)
    assert_costs(sz.evaluate(sampler).to_record(), true_cost(Stepping, small, 0.3))
    monkeypatch.setattr(Stepping, "step_duration", 2.0)
    assert_costs(sz.evaluate(sampler).to_record(), 2 * true_cost(Stepping, small, 0.3))


@pytest.mark.parametrize("tally", ["list", "count", "array", "new keys"])
def test_a_tally_of_its_steps_is_not_taken_for_a_change_of_setting(small, tally):
    class Tallying(Stepping):
        def __init__(self, target):
            super().__init__(target)
            self.history = []
            self.settings |= {"count": 0, "array": np.zeros(1)}

        def step(self, states, rng):
            if tally == "list":
                self.history.append(1)
            else:
                key = tally if tally in self.settings else len(self.settings)
                self.settings[key] = self.settings.get(key, 0) + 1
            return super().step(states, rng)

    sampler = Tallying(small)
    run = sampler.recorded_run().draws
    sampler.simulate(5, rng=0)
    assert np.shares_memory(run, sampler.recorded_run().draws)
    sampler.settings["keep"][0] = 0.1
    assert not np.shares_memory(run, sampler.recorded_run().draws)


def test_the_run_has_its_options_and_its_seed_without_being_named(small):
    one, again, other = (sz.build(Stepping, small, rng=seed, run_chains=8) for seed in (0, 0, 1))
    assert len(one.recorded_run().draws) == 8
    assert one.run_seed == again.run_seed != other.run_seed


def test_an_init_that_names_rng_gets_it(small):
    class Random(Bare):
        def __init__(self, target, rng):
            super().__init__(target, rate=rng.uniform())

    assert sz.build(Random, small, rng=5).rate == np.random.default_rng(5).uniform()


def test_an_init_that_names_the_synapse_is_built_for_it(small):
    comparison = sz.compare(small, [Network, "cholesky"], synaptic_time_constant=0.1)
    assert comparison["network"].slowing_cost == pytest.approx(comparison["cholesky"].slowing_cost)


def test_a_saved_one_is_not_built_again_with_its_defaults(small, tmp_path):
    chain = sz.build(Chain, small, rate=0.4)
    sz.save(chain, tmp_path / "chain.npz")
    try:
        sz.register(Chain)
        loaded = sz.load(tmp_path / "chain.npz")
    finally:
        sz.unregister("chain")
    assert np.array_equal(loaded.transition, chain.transition)
    assert loaded.options == {"rate": 0.4}


def test_what_the_base_class_has_checked_cannot_be_replaced(small):
    class Late(Network):
        def __init__(self, target):
            super().__init__(target)
            self.target = target
            self.synaptic_time_constant = 0.1

    with pytest.raises(AttributeError, match="super...__init__ as synaptic_time_constant="):
        Late(small)


@pytest.mark.parametrize(
    ("base", "call"), [(Stepping, "target"), (Network, "target, weights, diffusion")]
)
def test_an_init_that_forgets_its_base_is_told_the_call(small, base, call):
    class Forgetful(base):
        def __init__(self, target):
            self.target = target

    with pytest.raises(sz.PluginError, match=rf"must call super\(\).__init__\({call}\)"):
        sz.build(Forgetful, small)


def test_a_dataclass_works_if_it_has_the_target_and_is_otherwise_told_what_to_write(small):
    @dataclasses.dataclass
    class Whole(Bare):
        target: sz.Gaussian
        rate: float = 1.0

    @dataclasses.dataclass
    class Partial(Bare):
        rate: float = 1.0

    sz.testing.check_sampler(Whole, rate=2.0)
    for attempt in (lambda: Partial(small), lambda: sz.build(Partial, small, rate=2)):
        with pytest.raises(sz.PluginError, match="@attrs.frozen.* in place of @dataclass"):
            attempt()


def test_attrs_define_is_frozen_and_hashable_too(small):
    @attrs.define
    class Defined(Bare):
        rate: float = 1.0

    sampler = Defined(small, 2.0)
    assert sampler in {sampler}
    with pytest.raises(attrs.exceptions.FrozenInstanceError):
        sampler.rate = 3

"""Every setting of every base class, against every way of giving it.

The settings are read from the classes, so a new one is covered without a new test.
"""

import copy
import functools
import inspect
import pickle
import typing

import attrs
import cloudpickle
import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.registry import sampler_class
from tests.support import BUILT_IN, Bare, assert_close, slow_for

TARGET = sz.Gaussian([[2, 0.8], [0.8, 1]])
MATRICES = (0.5 * np.eye(2), 0.75 * TARGET.covariance)
ARGUMENTS = {
    sz.Sampler: (),
    sz.SimulatedSampler: (),
    sz.LinearNetwork: MATRICES,
    sz.LinearChain: MATRICES,
}
METHODS = {name: vars(Bare)[name] for name in sz.Sampler.__abstractmethods__}
# The others get a value from their type.
VALUES = {
    "time_constants": [0.5, 2.0],
    "options": {"gain": 2},
    "convergence": sz.build("optimal-skew", TARGET, rng=0).convergence,
}
# The matrices are factorised with these, in the base class's __init__.
TIMING = {"time_constants": [0.5, 2.0], "synaptic_time_constant": 0.25}


def settings_of(base):
    """Yield each public optional field and class variable, with a value that is not its default."""
    fields = attrs.fields_dict(base)
    for name, hint in typing.get_type_hints(base).items():
        is_optional = name in fields and fields[name].default is not attrs.NOTHING
        if not name.startswith("_") and (is_optional or typing.get_origin(hint) is typing.ClassVar):
            by_type = {"bool": not getattr(base, name, 0), "str": "mine", "float": 0.25, "int": 7}
            yield name, VALUES.get(name) or next(by_type[k] for k in by_type if k in str(hint))


TABLE = [
    pytest.param(base, name, value, id=f"{base.__name__}-{name}")
    for base in ARGUMENTS
    for name, value in settings_of(base)
]


def subclass(*bases, **body):
    needs_methods = any(inspect.isabstract(base) for base in bases)
    return type("Mine", bases, (METHODS if needs_methods else {}) | body)


def annotated(name, value, hint=object):
    return {"__annotations__": {name: hint}, name: value}


def with_init(base, before=None, after=None, keywords=None, **body):
    def __init__(self, *args, **fields):
        for name, value in (before or {}).items():
            setattr(self, name, value)
        base.__init__(self, *args, **fields, **keywords or {})
        for name, value in (after or {}).items():
            setattr(self, name, value)

    return subclass(base, __init__=__init__, **body)


frozen = attrs.frozen(eq=False)
PLAIN_WAYS = {
    "line": lambda base, k, v: subclass(base, **{k: v}),
    "annotated line": lambda base, k, v: subclass(base, **annotated(k, v)),
    "line beside an init": lambda base, k, v: with_init(base, **{k: v}),
    "line in an attrs class": lambda base, k, v: frozen(subclass(base, **{k: v})),
    "class variable in an attrs class": lambda base, k, v: frozen(
        subclass(base, **annotated(k, v, typing.ClassVar[object]))
    ),
    "line in a parent": lambda base, k, v: subclass(subclass(base, **{k: v})),
    "line in the parent of an attrs class": lambda base, k, v: frozen(
        subclass(subclass(base, **{k: v}))
    ),
    "line over a field": lambda base, k, v: subclass(
        frozen(subclass(base, **annotated(k, 3))), **{k: v}
    ),
    "line in a mixin": lambda base, k, v: subclass(type("Mixin", (), {k: v}), base),
    "line in the mixin of an attrs class": lambda base, k, v: frozen(
        subclass(type("Mixin", (), {k: v}), base)
    ),
    "field": lambda base, k, v: frozen(subclass(base, **annotated(k, v))),
    "field of attrs.define": lambda base, k, v: attrs.define(
        subclass(base, **annotated(k, attrs.field(default=v, kw_only=True)))
    ),
    "field over a line": lambda base, k, v: attrs.frozen(eq=False, slots=False)(
        subclass(frozen(subclass(base, **{k: 3})), **annotated(k, v))
    ),
}
# In these there is no value until there is an instance.
LATE_WAYS = {
    "property": lambda base, k, v: subclass(base, **{k: property(lambda self: v)}),
    "cached property": lambda base, k, v: subclass(
        base, **{k: functools.cached_property(lambda self: v)}
    ),
    "property in an attrs class": lambda base, k, v: frozen(
        subclass(base, **{k: property(lambda self: v)})
    ),
    "property in a mixin": lambda base, k, v: subclass(
        type("Mixin", (), {k: property(lambda self: v)}), base
    ),
    "property of an attribute": lambda base, k, v: with_init(
        base, before={"kept": v}, **{k: property(lambda self: self.kept)}
    ),
    "factory": lambda base, k, v: frozen(subclass(base, **annotated(k, attrs.Factory(lambda: v)))),
    "keyword to super": lambda base, k, v: with_init(base, keywords={k: v}),
    "assigned before super": lambda base, k, v: with_init(base, before={k: v}),
    "assigned over a line": lambda base, k, v: with_init(base, before={k: v}, **{k: None}),
    "assigned after super": lambda base, k, v: with_init(base, after={k: v}),
}
WAYS = PLAIN_WAYS | LATE_WAYS


def assert_has(sampler, name, value):
    found = getattr(sampler, name)
    if name == "convergence":
        found, value = found.message, value.message
    assert np.array_equal(found, value), (found, value)


def test_the_table_finds_the_settings():
    names = {case.values[1] for case in TABLE}
    assert names >= {"name", "exact", "step_duration", "run_seed", "warm_up_steps", *TIMING}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(("base", "name", "value"), TABLE)
def test_a_setting_takes_effect_and_is_copied(base, name, value, way):
    cls = WAYS[way](base, name, value)
    if way == "assigned after super" and name in TIMING:
        with pytest.raises(AttributeError, match=rf"Pass it to super\(\).__init__ as {name}="):
            cls(TARGET, *MATRICES)
        return
    sampler = cls(TARGET, *ARGUMENTS[base])
    made = [sampler, copy.copy(sampler), copy.deepcopy(sampler)]
    if way != "cached property":  # which holds a lock on Python 3.11
        made.append(pickle.loads(cloudpickle.dumps(sampler)))
    if not ARGUMENTS[base]:
        made.append(sz.build(cls, TARGET, rng=0))
    for one in made:
        assert_has(one, name, value)
        if ARGUMENTS[base] and name in attrs.fields_dict(base):
            by_keyword = base(TARGET, *MATRICES, **{name: value})
            assert_close(one.lagged_covariance(0.6), by_keyword.lagged_covariance(0.6))
            assert type(getattr(one, name)) is type(getattr(by_keyword, name))


@pytest.mark.parametrize("way", ["line", "field", "property", "assigned before super"])
@pytest.mark.parametrize(("base", "name", "value"), TABLE)
def test_a_keyword_wins_or_is_told_what_to_write(base, name, value, way):
    cls = WAYS[way](base, name, 3)
    if name in attrs.fields_dict(cls) or way == "assigned before super":
        assert_has(copy.copy(cls(TARGET, *ARGUMENTS[base], **{name: value})), name, value)
    else:
        with pytest.raises(sz.PluginError, match=f"Write `{name} = ...` in the class body"):
            cls(TARGET, *ARGUMENTS[base], **{name: value})


@pytest.mark.parametrize(("base", "name", "value"), TABLE)
def test_a_mixin_that_the_base_class_hides_is_told_to_come_first(base, name, value):
    cls = subclass(base, type("Mixin", (), {name: value}))
    if hasattr(base, name):
        with pytest.warns(sz.SamplerZooWarning, match=rf"Mixin has {name}.*`class Mine\(Mixin, "):
            cls(TARGET, *ARGUMENTS[base])
    else:
        assert_has(cls(TARGET, *ARGUMENTS[base]), name, value)


@pytest.mark.parametrize("way", WAYS)
def test_a_chain_is_charged_for_its_steps_and_a_bad_value_is_refused(way):
    chain = WAYS[way](sz.LinearChain, "step_duration", 10)(TARGET, *MATRICES)
    held = (1 + 0.5 + 0.25) / 0.75 / 3  # the integral of the square of 0.5^k, interpolated
    assert sz.slowing_cost(chain) == pytest.approx(10 * held * np.sum(TARGET.covariance**2) / 8)
    with pytest.raises(sz.InvalidArgumentError, match="step_duration must be a positive"):
        sz.slowing_cost(WAYS[way](sz.LinearChain, "step_duration", -1)(TARGET, *MATRICES))


def test_a_property_may_use_what_is_assigned_after_super():
    duration = property(lambda self: self.n_steps * self.target.dim)
    cls = with_init(sz.LinearChain, after={"n_steps": 5}, step_duration=duration)
    assert copy.deepcopy(cls(TARGET, *MATRICES)).step_duration == 10


@pytest.mark.parametrize("way", WAYS)
def test_build_keeps_a_seed_of_zero_and_its_options_win(way):
    cls = WAYS[way](sz.SimulatedSampler, "run_seed", 0)
    assert sz.build(cls, TARGET, rng=1).run_seed == 0
    assert sz.build(cls, TARGET, rng=1, run_seed=5).run_seed == 5


FROM = {
    "from_skew": lambda cls, **fields: cls.from_skew(TARGET, [[0, 1], [-1, 0]], **fields),
    "from_drift": lambda cls, **fields: cls.from_drift(TARGET, -np.eye(2), np.eye(2), **fields),
    "from_weights": lambda cls, **fields: cls.from_weights([[0, 0.3], [-0.5, 0.2]], **fields),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", TIMING)
@pytest.mark.parametrize("constructor", FROM)
def test_the_other_constructors_compute_with_the_timing_or_say_what_to_write(
    constructor, name, way
):
    make, cls = FROM[constructor], WAYS[way](sz.LinearNetwork, name, TIMING[name])
    is_needed_first = (constructor, name) != ("from_drift", "synaptic_time_constant")
    if way == "assigned after super":
        with pytest.raises(sz.SamplerZooError, match=f"{name}="):
            make(cls)
        return
    if way in LATE_WAYS and is_needed_first:
        with pytest.warns(sz.SamplerZooWarning, match=f"designed for {name} = None"):
            assert f"`{name} = ...` in the class body" in sz.evaluate(make(cls)).message
        return
    network, by_keyword = make(cls), make(sz.LinearNetwork, **{name: TIMING[name]})
    assert_close(network.drift, by_keyword.drift)
    assert_close(network.target.covariance, by_keyword.target.covariance)


@pytest.mark.parametrize("name", ["weights", "diffusion", "transition", "noise_covariance"])
def test_a_line_for_a_matrix_is_a_warning_unless_it_was_passed_on(name):
    base = sz.LinearNetwork if hasattr(sz.LinearNetwork, name) else sz.LinearChain
    matrix = MATRICES[name in ("diffusion", "noise_covariance")]
    subclass(base, **{name: matrix})(TARGET, *MATRICES)
    with pytest.warns(sz.SamplerZooWarning, match=rf"super\(\).__init__\(..., {name}="):
        assert_has(subclass(base, **{name: np.eye(2)})(TARGET, *MATRICES), name, matrix)


@pytest.mark.parametrize("name", ["weights", "diffusion", "transition", "noise_covariance"])
@pytest.mark.parametrize("way", ["assigned before super", "assigned after super"])
def test_a_matrix_is_to_be_passed_to_the_base_class(name, way):
    base = sz.LinearNetwork if hasattr(sz.LinearNetwork, name) else sz.LinearChain
    with pytest.raises(sz.SamplerZooError, match=rf"Pass it to super\(\).__init__ as {name}="):
        WAYS[way](base, name, np.eye(2))(TARGET, *MATRICES)


EVERY_BUILT_IN = pytest.mark.parametrize("name", slow_for(BUILT_IN, "ei"))


@EVERY_BUILT_IN
def test_a_subclass_of_a_built_in_sampler_may_compute_its_own_matrices(name):
    parent = sampler_class(name)
    is_a_network = issubclass(parent, sz.LinearNetwork)

    class Mine(parent):
        name = "mine"

        def __init__(self, target, keep=0.5, unused=0, **fields):
            noise = (1 - keep if is_a_network else 1 - keep**2) * target.covariance
            super().__init__(target, keep * np.eye(target.dim), noise, **fields)

    row = sz.compare(TARGET, [Mine], options={"mine": {"keep": 0.2}})["mine"]
    integral = 1 / 1.6 if is_a_network else 1.24 / 0.96 / 3
    assert row.slowing_cost == pytest.approx(integral * np.sum(TARGET.covariance**2) / 8)


@EVERY_BUILT_IN
def test_a_subclass_that_passes_on_the_matrices_keeps_the_build_of_its_parent(name):
    parent = sampler_class(name)

    class Renamed(parent):
        def __init__(self, target, first, second, **fields):
            super().__init__(target, first, second, **fields)

    expected = sz.build(name, TARGET, rng=0).lagged_covariance(0.6)
    for cls in (Renamed, with_init(parent)):
        assert_close(sz.build(cls, TARGET, rng=0).lagged_covariance(0.6), expected)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("setting", ["step_duration", "gradients_per_step", "exact"])
@pytest.mark.parametrize("name", ["gibbs", "overrelaxed-gibbs", "hmc", "ula", "leapfrog", "baoab"])
def test_the_build_of_a_built_in_chain_leaves_a_setting_as_it_was_written(name, setting, way):
    options = {"step_size": 0.5, "n_steps": 3} if name == "leapfrog" else {}
    cls = WAYS[way](sampler_class(name), setting, 10)
    assert getattr(sz.build(cls, TARGET, **options), setting) == 10


@pytest.mark.parametrize("way", PLAIN_WAYS)
def test_a_line_is_the_default_of_an_option_of_the_inherited_build(way):
    cls = PLAIN_WAYS[way](sampler_class("langevin"), "noise_std", 2.0)
    assert_close(sz.build(cls, TARGET).diffusion, 4 * np.eye(2))
    assert_close(sz.build(cls, TARGET, noise_std=3.0).diffusion, 9 * np.eye(2))


@pytest.mark.parametrize(
    "name", slow_for(["langevin", "cholesky", "random-skew", "optimal-skew", "ei"], "ei")
)
def test_a_built_in_network_is_designed_for_the_synapse_of_its_subclass(name):
    setting = (sampler_class(name), "synaptic_time_constant", 0.1)
    network = sz.build(WAYS["line"](*setting), TARGET, rng=0)
    assert network.synaptic_time_constant == 0.1
    assert not sz.is_biased(network)
    for way, options in [("property", {}), ("line", {"synaptic_time_constant": 0})]:
        # The tests make a warning an error.
        with pytest.raises((sz.SamplerZooWarning, sz.UnstableError), match="synaptic_time_const"):
            sz.build(WAYS[way](*setting), TARGET, rng=0, **options)


def test_an_init_that_the_parent_cannot_call_or_be_called_by_is_told_what_to_write():
    class GivesOptions(sampler_class("langevin")):
        def __init__(self, target):
            super().__init__(target, noise_std=2.0)

    class TakesNoFields(sampler_class("langevin")):
        def __init__(self, target, weights, diffusion):
            super().__init__(target, weights, diffusion)

    with pytest.raises(sz.PluginError, match="override build"):
        sz.build(GivesOptions, TARGET)
    with pytest.raises(sz.PluginError, match=r"\(self, target, weights, diffusion, \*\*fields\)"):
        sz.build(TakesNoFields, TARGET)


def test_a_lazy_cache_is_told_of_cached_property():
    with pytest.raises(AttributeError, match="functools.cached_property"):
        Bare(TARGET)._root = np.eye(2)


@pytest.mark.parametrize("way", WAYS)
def test_a_field_of_the_authors_own_parent_is_a_setting_too(way):
    parent = frozen(subclass(sz.Sampler, **annotated("rate", 1.0)))
    assert copy.deepcopy(WAYS[way](parent, "rate", 2.0)(TARGET)).rate == 2


def test_a_line_is_not_taken_for_an_argument_of_build_that_is_no_option():
    cls = subclass(sz.SimulatedSampler, rng="mine", options={"gain": 2})
    assert cls.build(TARGET).options == {"gain": 2}


@pytest.mark.parametrize("name", ["step_duration", "warm_up_steps"])
def test_a_simulated_sampler_refuses_a_negative_setting(name):
    sampler = subclass(sz.SimulatedSampler, step=lambda self, x, rng: x, **{name: -1})(TARGET)
    for use in (sz.slowing_cost, lambda one: one.simulate(1)):
        with pytest.raises(sz.InvalidArgumentError, match=f"{name} must be"):
            use(sampler)


def test_what_cannot_take_effect_is_told_what_to_write():
    with pytest.warns(sz.SamplerZooWarning, match="run_chains = 8, .* 32.* put @attrs.frozen"):
        subclass(sz.SimulatedSampler, run_chains=attrs.field(default=8))(TARGET)
    with pytest.raises(TypeError, match="assign it to self"):
        with_init(sz.Sampler, keywords={"step_duration": 2})(TARGET)
    synapse = property(lambda self: self.tau)
    late = with_init(sz.LinearNetwork, after={"tau": 0.1}, synaptic_time_constant=synapse)
    with pytest.raises(AttributeError, match="'tau'.* Assign it before super"):
        late(TARGET, *MATRICES)


def test_from_weights_does_not_give_its_weights_to_an_init_as_options():
    class Own(sz.LinearNetwork):
        def __init__(self, target, gain=1, leak=1):
            super().__init__(target, *MATRICES)

    with pytest.warns(sz.SamplerZooWarning, match="makes its own weights"):
        Own.from_weights(np.zeros((2, 2)))

"""An author's own `build` is called, and a value of theirs that goes unused is a warning."""

import inspect
import subprocess
import sys
from pathlib import Path

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main
from samplerzoo_plugins.hmc import HamiltonianMonteCarlo
from samplerzoo_plugins.langevin import Langevin
from samplerzoo_plugins.leapfrog import Leapfrog
from samplerzoo_plugins.random_skew import RandomSkew
from tests.support import assert_close

TARGET = sz.Gaussian([[2, 0.8], [0.8, 1]])
ROOT = Path(__file__).parents[1]


def leaky(target, rate):
    return (1 - rate) * np.eye(target.dim), rate * target.covariance


def rate_of(cls, **options):
    return sz.analysis.damping(sz.build(cls, TARGET, rng=0, **options))


class FromRate(sz.LinearNetwork):
    @classmethod
    def build(cls, target, *, rng=None, rate=3.0):
        return cls(target, rate)


class FromMatrices(sz.LinearNetwork):
    @classmethod
    def build(cls, target, *, rng=None, rate=3.0):
        return cls(target, *leaky(target, rate))


class Plain(sz.LinearNetwork):
    def __init__(self, target, rate=3.0):
        super().__init__(target, *leaky(target, rate))


def test_the_build_of_the_authors_parent_is_called():
    class Child(FromRate):
        def __init__(self, target, speed=1.0):
            super().__init__(target, *leaky(target, speed))

    assert (rate_of(Child), rate_of(Child, rate=5)) == (3, 5)
    assert sz.analysis.damping(Child.build(TARGET)) == 3


def test_one_that_cannot_call_the_subclass_gives_way_with_a_warning():
    class Child(FromMatrices):
        def __init__(self, target, speed=2.0):
            super().__init__(target, *leaky(target, speed))

    for options, expected in [({}, 2), ({"speed": 7}, 7)]:
        with pytest.warns(sz.SamplerZooWarning, match="FromMatrices.build could not build Child"):
            assert rate_of(Child, **options) == expected


def test_creating_a_class_adds_no_build_and_reads_no_signature(monkeypatch):
    monkeypatch.delattr(inspect, "signature")

    class Loud(Langevin):
        noise_std = 2

    class Own(Langevin):
        def __init__(self, target, rate=1.0):
            super().__init__(target, *leaky(target, rate))

    monkeypatch.undo()
    assert "build" not in vars(Loud) | vars(Own)
    assert_close(Loud.build(TARGET).diffusion, 4 * np.eye(2))
    assert sz.analysis.damping(Own.build(TARGET, rate=2)) == 2


def test_a_line_counts_whenever_it_was_written_and_below_a_build_that_calls_super():
    class Late(Langevin):
        pass

    class Wrapper(Late):
        @classmethod
        def build(cls, target, **options):
            return super().build(target, **options)

    class Quick(FromMatrices):
        rate = 8

    Late.noise_std = 2
    for cls in (Late, Wrapper):
        assert_close(sz.build(cls, TARGET).diffusion, 4 * np.eye(2))
    assert (rate_of(Quick), rate_of(Quick, rate=2)) == (8, 2)
    assert sz.analysis.damping(Quick.build(TARGET)) == 8


def test_an_init_that_only_renames_the_matrices_gets_them():
    class Required(Langevin):
        def __init__(self, target, w, d, options=None, exact_drift=None):
            super().__init__(target, w, d, options=options, exact_drift=exact_drift)

    class Optional(Langevin):
        def __init__(self, target, w=None, d=None, **fields):
            super().__init__(target, w, d, **fields)

    for cls in (Required, Optional):
        assert rate_of(cls, noise_std=2) == rate_of("langevin", noise_std=2)


@pytest.mark.parametrize(
    ("parent", "price"),
    [(HamiltonianMonteCarlo, "step_duration"), (Leapfrog, "gradients_per_step")],
)
def test_an_init_may_read_the_price_of_a_step(parent, price):
    class Dearer(parent):
        def __init__(self, *matrices, **fields):
            super().__init__(*matrices, **fields | {price: 3 * fields[price]})

    dearer, usual = (getattr(sz.build(cls, TARGET), price) for cls in (Dearer, parent))
    assert dearer == 3 * usual


def test_from_weights_serves_an_init_that_requires_the_timing():
    class Timed(sz.LinearNetwork):
        def __init__(self, target, weights, diffusion, time_constants, synaptic_time_constant):
            super().__init__(target, weights, diffusion, time_constants=time_constants)

    assert Timed.from_weights([[0.5]]).target.covariance == pytest.approx(2)


class OwnBuild(Langevin):
    noise_std = 2

    @classmethod
    def build(cls, target, **options):
        return super().build(target, **options)


class Property(Langevin):
    @property
    def noise_std(self):
        return 2


class BelowAPlainClass(Plain):
    rate = 8


class BesideItsDefault(sz.LinearNetwork):
    rate = 8

    def __init__(self, target, rate=3.0):
        self.rate = rate
        super().__init__(target, *leaky(target, rate))


class BelowAnUnrecordedBuild(FromMatrices):
    rate = 8

    @classmethod
    def build(cls, target, **options):
        return super().build(target, **options)


class Forwarding(sz.LinearChain):
    def __init__(self, target, step_duration=1.0):
        noise = target.covariance
        super().__init__(target, 0 * noise, noise, step_duration=step_duration)


class BelowAForwardedDefault(Forwarding):
    step_duration = 4


class AnotherPurpose(RandomSkew):
    scale = "log"


@pytest.mark.parametrize(
    ("cls", "option", "values", "remedy"),
    [
        (OwnBuild, {"noise_std": 1}, "noise_std = 2, .* = None", "super().build(..., noise_std=2)"),
        (Property, {"noise_std": 1}, "noise_std = 2, .* = None", "super().build(..., noise_std=2)"),
        (BelowAPlainClass, {"rate": 3}, "rate = 8, .* = 3.0", "super().__init__(..., rate=8)"),
        (BesideItsDefault, {"rate": 3}, "rate = 8, .* = 3.0", "Default.__init__: `rate=8`"),
        (BelowAnUnrecordedBuild, {"rate": 3}, "rate = 8, .* = 3.0", "super().build(..., rate=8)"),
        (BelowAForwardedDefault, {"step_duration": 1}, "= 4, .* = 1.0", "(..., step_duration=4)"),
        (AnotherPurpose, {"scale": 1}, "scale = 'log', .* scale = ", "rename it"),
    ],
)
def test_an_unused_value_is_a_warning_unless_the_caller_chose(cls, option, values, remedy):
    with pytest.warns(sz.SamplerZooWarning, match=values) as caught:
        (row,) = sz.compare(TARGET, [cls])
    (warning,) = caught
    assert remedy in str(warning.message)
    assert (row.status, row.message, warning.filename) == ("ok", str(warning.message), __file__)
    sz.build(cls, TARGET, **option)


def test_a_line_that_is_dropped_leaves_the_random_stream_as_it_was():
    target = sz.targets.conditioned(4, 10)
    with pytest.warns(sz.SamplerZooWarning):
        network = sz.build(AnotherPurpose, target, rng=0)
    assert_close(network.weights, sz.build(RandomSkew, target, rng=0).weights)


def test_a_number_that_an_option_refuses_is_an_error():
    with pytest.raises(sz.InvalidArgumentError, match="noise_std must be"):
        sz.build(type("Negative", (Langevin,), {"noise_std": -1}), TARGET)


def test_a_value_that_the_class_uses_in_its_own_way_is_no_warning():
    class Passing(Plain):
        rate = 8

        def __init__(self, target):
            super().__init__(target, self.rate)

    class FallingBack(Plain):
        rate = 8

        def __init__(self, target, rate=None):
            super().__init__(target, rate or self.rate)

    class Reporting(Plain):
        def __init__(self, target, rate=None):
            self.name, self._rate = "eight", rate or 8
            super().__init__(target, self._rate)

        name, rate = "reporting", property(lambda self: self._rate)

    @attrs.frozen(eq=False)
    class Keeping(sz.LinearNetwork):
        rate: float = attrs.field(default=1.0, kw_only=True)

        @classmethod
        def build(cls, target, *, rng=None, rate=8.0):
            return cls(target, *leaky(target, rate), rate=rate)

    assert [rate_of(cls) for cls in (Passing, FallingBack, Reporting, Keeping)] == [8] * 4


@pytest.mark.skipif(sys.version_info < (3, 14), reason="Earlier versions evaluate annotations.")
def test_an_annotation_may_name_what_is_not_defined():
    class Annotated(Langevin):
        noise_std: Undefined = 2  # noqa: F821

    class Own(sz.LinearNetwork):
        def __init__(self, target: Undefined, rate: Undefined = 2.0) -> None:  # noqa: F821
            super().__init__(target, *leaky(target, rate))

    class Builder(sz.LinearNetwork):
        @classmethod
        def build(cls, target: Undefined, *, rng=None, rate=2.0) -> Builder:  # noqa: F821
            return cls(target, *leaky(target, rate))

    assert_close(sz.build(Annotated, TARGET).diffusion, 4 * np.eye(2))
    assert rate_of(Own) == rate_of(Builder) == 2
    with pytest.raises(sz.InvalidArgumentError, match="Unknown"):
        sz.build(Annotated, TARGET, unknown=1)


SWITCHED = """
import samplerzoo as sz

class Mine(sz.LinearNetwork):
    def __init__(self, target, fast=False):
        print("fast is", repr(fast), flush=True)
        super().__init__(target, 0 * target.covariance, target.covariance)
"""


@pytest.mark.parametrize("command", ["compare --samplers", "check"])
@pytest.mark.parametrize(("word", "value"), [("no", False), ("ON", True), ("auto", "auto")])
def test_the_command_reads_yes_and_no_for_a_switch(command, word, value, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("switched.py").write_text(SWITCHED)
    words = f"{command} switched.py:Mine --set Mine.fast={word}".split()
    said = CliRunner().invoke(main, words).stderr
    assert f"fast is {value!r}" in said
    assert ("write true or false" in said) == (word == "auto")


@pytest.mark.slow
def test_the_recommended_way_passes_strict_type_checking(tmp_path):
    page = (ROOT / "docs/tutorials/plugin.md").read_text(encoding="utf-8")
    code = page.split("## Settings")[1].split("```{code-cell}\n")[1].split("```")[0]
    (tmp_path / "mine.py").write_text(f"import numpy as np\nimport samplerzoo as sz\n{code}")
    flags = ["--strict", "--follow-imports=silent", "--no-incremental", "--config-file="]
    done = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, tmp_path / "mine.py"],
        cwd=ROOT,
        env={"MYPYPATH": str(ROOT / "plugins")},
        capture_output=True,
        text=True,
    )
    assert done.stdout.startswith("Success"), done.stdout


def test_a_line_does_not_hide_the_build_of_a_later_base_class():
    class Quick(FromMatrices):
        rate = 8

    class Doubling(FromMatrices):
        @classmethod
        def build(cls, target, *, rng=None, rate=3.0):
            return super().build(target, rate=2 * rate)

    both = type("Both", (Quick, Doubling), {})
    assert rate_of(both, rate=5) == sz.analysis.damping(both.build(TARGET, rate=5)) == 10

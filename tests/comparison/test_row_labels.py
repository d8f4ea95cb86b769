"""A row is labelled by its sampler's own name, and a skipped sampler takes only a note."""

import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo_plugins.langevin import Langevin
from tests.support import BUILT_IN


class Loud(Langevin):
    noise_std = 2


class Leaky(sz.LinearNetwork):
    def __init__(self, target, rate=1.0):
        self.name = f"leak {rate:g}"
        super().__init__(target, (1 - rate) * np.eye(target.dim), rate * target.covariance)


def test_a_subclass_does_not_borrow_its_parents_name(small):
    for loud in (Loud, sz.build(Loud, small)):
        comparison = sz.compare(small, [loud, "langevin"])
        assert {row.sampler: round(row.speedup) == 1 for row in comparison} == {
            "Loud": False,
            "langevin": True,
        }
    assert sz.evaluate(sz.build(Loud, small)).sampler == "Loud"


def test_the_inherited_name_still_reaches_its_options_and_its_row(small):
    comparison = sz.compare(small, [Loud], options={"langevin": {"noise_std": 3}})
    assert comparison["langevin"] is comparison["Loud"]
    assert comparison["Loud"].noise_trace == pytest.approx(27)
    with pytest.raises(KeyError):
        sz.compare(small, {"mine": "langevin"})["langevin"]


def test_a_name_that_is_assigned_labels_the_row_unless_the_user_chose_one(small):
    comparison = sz.compare(small, [Leaky, Leaky], options={"Leaky": {"rate": 2}})
    assert [row.sampler for row in comparison] == list(comparison.samplers) == ["leak 2", "leak 1"]
    assert comparison.options == {"leak 2": {"rate": 2}}
    assert comparison["Leaky"] is comparison["network"] is comparison["leak 2"]
    assert [row.sampler for row in sz.compare(small, [Leaky, Leaky])] == ["leak 1", "leak 1 (2)"]
    assert sz.compare(small, {"mine": Leaky}).best.sampler == "mine"


def test_skipped_samplers_share_one_sentence_for_each_reason(small):
    names = [name for name in BUILT_IN if name != "ei"]
    comparison = sz.compare(small, names, synaptic_time_constant=0.1)
    skipped = [row.sampler for row in comparison if row.status == "skipped"]
    assert len(skipped) == 9
    for view in (" ".join(str(comparison).split()), comparison._repr_html_()):
        assert view.count("skipped") == 2
        assert "optimal-rate, underdamped and hamiltonian-ei were each skipped: It has no" in view
        assert all(name in view for name in skipped)

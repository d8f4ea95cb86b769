"""What a release pickled still loads and shows itself. Each file was written by that release."""

import pickle
from pathlib import Path

import attrs
import pytest

import samplerzoo as sz


@pytest.fixture(params=["1.0.0", "1.1.0"])
def objects(request):
    return pickle.loads(Path(__file__).with_name(f"release-{request.param}.pickle").read_bytes())


def test_a_comparison_and_its_rows(objects, tmp_path):
    comparison = objects["comparison"]
    for view in (str(comparison), comparison._repr_html_()):
        assert "cholesky is the fastest: 5.2 times as fast as Langevin" in view
    assert "slowing cost 2.164" in " ".join(str(comparison["langevin"]).split())
    sz.save(comparison, tmp_path / "again.npz")
    assert sz.load(tmp_path / "again.npz")["cholesky"].damping == 1


def test_a_frontier_a_sampler_and_a_score(objects):
    assert "2.16" in str(objects["frontier"])
    chain = objects["leapfrog"]
    fresh = sz.build("leapfrog", chain.target)
    assert sz.slowing_cost(chain) == pytest.approx(sz.slowing_cost(fresh))
    assert "R-hat" in str(objects["score"])


def test_a_row_can_be_made_again_from_its_fields(small):
    row = sz.evaluate(sz.build("langevin", small), duration=3)
    assert str(sz.Result(**attrs.asdict(row))) == str(row)

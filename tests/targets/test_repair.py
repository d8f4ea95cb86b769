import numpy as np
import pytest

import samplerzoo as sz
from tests.support import assert_close

INDEFINITE = np.array([[1.0, 2], [2, 1]])


@pytest.mark.parametrize("scale", [np.ones(2), np.array([1e-12, 1e5])])
def test_the_nearest_matrix_lifts_only_the_negative_eigenvalue(scale):
    units = np.outer(scale, scale)
    repair = sz.nearest_positive_definite(INDEFINITE * units, min_eigenvalue=0.2)
    assert_close(repair.matrix / units, [[1.6, 1.4], [1.4, 1.6]])
    assert repair.largest_change == pytest.approx(0.6)


def test_a_valid_matrix_is_its_own_nearest(small):
    assert sz.nearest_positive_definite(small.covariance).relative_change == 0


def test_a_ridge_says_how_much_it_changed():
    repair = sz.add_ridge(np.diag([3.0, 0, 4]), 0.1)
    assert_close(repair.matrix, np.diag([3.3, 0.35, 4.4]))
    assert repair.relative_change == pytest.approx(np.linalg.norm([0.3, 0.35, 0.4]) / 5)
    assert "0.122" in str(repair)


@pytest.mark.parametrize("repair", [{"nearest": True}, {"ridge": 1.5}])
@pytest.mark.parametrize("kind", ["covariance", "precision", "samples"])
def test_a_file_is_repaired_only_when_asked_and_never_quietly(tmp_path, repair, kind):
    np.save(tmp_path / "x.npy", INDEFINITE)
    with pytest.raises(sz.InvalidTargetError):
        sz.load_target(tmp_path / "x.npy", kind)
    with pytest.warns(sz.SamplerZooWarning, match="changed by"):
        assert sz.load_target(tmp_path / "x.npy", kind, **repair).eigenvalues[0] > 0

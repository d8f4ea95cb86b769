"""Labels in files follow the same rule as labels in memory."""

import numpy as np
import pandas as pd
import pytest

import samplerzoo as sz

NAMES = list("abc")
MATRIX = np.array([[3, 1, 0.5], [1, 2, 0], [0.5, 0, 1]])


@pytest.fixture
def mean_read(tmp_path):
    """Load the mean 1, 2, 3 under some labels, beside a covariance under some names."""

    def read(names, labels, *, in_memory=False, without_first=False):
        pd.DataFrame(MATRIX, names, names).to_csv(tmp_path / "cov.csv")
        mean = pd.Series([1.0, 2, 3], labels, name="mean")
        mean.to_csv(tmp_path / "mean.csv")
        target = sz.load_target(
            tmp_path / "cov.csv",
            mean=mean if in_memory else tmp_path / "mean.csv",
            exclude=[str(names[0])] if without_first else None,
        )
        return target.mean.tolist()

    return read


@pytest.mark.parametrize("in_memory", [False, True])
class TestMean:
    def test_the_same_labels_are_aligned(self, mean_read, in_memory):
        assert mean_read(NAMES, list("cab"), in_memory=in_memory) == [2, 3, 1]
        assert mean_read(NAMES, list("cab"), in_memory=in_memory, without_first=True) == [3, 1]

    def test_labels_in_their_places_go_by_position_with_a_warning(self, mean_read, in_memory):
        with pytest.warns(sz.SamplerZooWarning, match="'z' in place of 'c'") as caught:
            assert mean_read(NAMES, list("abz"), in_memory=in_memory) == [1, 2, 3]
        assert len(caught) == 1

    @pytest.mark.parametrize("without_first", [False, True])
    def test_a_label_that_has_moved_is_refused(self, mean_read, in_memory, without_first):
        with pytest.raises(sz.InvalidTargetError, match="has moved"):
            mean_read(NAMES, list("zab"), in_memory=in_memory, without_first=without_first)

    def test_a_default_index_is_no_labels(self, mean_read, in_memory):
        assert mean_read([3, 1, 2], None, in_memory=in_memory, without_first=True) == [2, 3]
        with pytest.warns(sz.SamplerZooWarning, match="aligned as pandas would"):
            assert mean_read([2, 0, 1], None, in_memory=in_memory) == [3, 1, 2]


def test_the_row_numbers_that_r_writes_are_no_labels(mean_read):
    assert mean_read([2, 4, 8], [1, 2, 3]) == [1, 2, 3]


def test_only_the_labels_of_the_variables_kept_need_match(mean_read):
    assert mean_read(NAMES, list("czb"), without_first=True) == [3, 1]


def test_the_prior_of_a_model_is_matched_to_its_features(tmp_path):
    features, order = np.arange(12.0).reshape(4, 3) ** 2 / 10, list("bca")
    with pd.ExcelWriter(tmp_path / "model.xlsx") as book:
        pd.DataFrame(features, columns=NAMES).to_excel(book, sheet_name="A", index=False)
        pd.DataFrame(MATRIX, NAMES, NAMES).loc[order, order].to_excel(book, sheet_name="C")
        pd.DataFrame([1.5]).to_excel(book, sheet_name="sigma_h", index=False, header=False)
    target = sz.load_target(tmp_path / "model.xlsx", kind="model")
    expected = np.linalg.inv(MATRIX) + features.T @ features / 1.5**2
    np.testing.assert_allclose(target.precision, expected)

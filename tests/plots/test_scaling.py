import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import samplerzoo as sz
from tests.support import Stepped


def legend_of(records, *arguments):
    ax = sz.plots.scaling(records, *arguments, ax=Figure().subplots())
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    return [text.get_text() for text in ax.get_legend().get_texts()]


def exponents_of(records, *arguments):
    found = [re.fullmatch(r"(.*): exponent (\S+)", text) for text in legend_of(records, *arguments)]
    return {match[1]: float(match[2]) for match in found}


@pytest.mark.slow
def test_the_known_laws_in_the_condition_number():
    targets = [sz.targets.conditioned(10, condition) for condition in (1e3, 1e4, 1e5, 1e6)]
    records = sz.sweep(targets, ["baoab", "gibbs", "ula", "cholesky"], per="gradient", n_jobs=1)
    laws = {"baoab": 0.5, "gibbs": 1, "ula": 1}
    assert exponents_of(records) == pytest.approx(laws, abs=0.1)


def test_an_exact_power_of_the_dimension_from_a_data_frame():
    targets = [sz.Gaussian(np.eye(dim)) for dim in (2, 4, 16)]  # for which ψ = 1 / 4N
    frame = pd.DataFrame(sz.sweep(targets, ["cholesky"], n_jobs=1))
    assert exponents_of(frame) == {"cholesky": -1}
    assert exponents_of(frame, "noise_trace") == {"cholesky": 1}


def test_the_default_per_time_points_to_the_decorrelation_time():
    def caution(records, *arguments):
        ax = sz.plots.scaling(records, *arguments, ax=Figure().subplots())
        return ax.get_legend().get_title().get_text()

    targets = [sz.Gaussian(np.eye(dim)) for dim in (2, 4)]  # on which Langevin is equally fast
    records = sz.sweep(targets, ["langevin"], n_jobs=1)
    assert exponents_of(records) == {"langevin": -1}
    assert exponents_of(records, "decorrelation_time") == {"langevin": 0}
    assert "1/N²" in caution(records)
    assert 'figure="decorrelation_time"' in caution(records)
    assert caution(records, "slowing_cost") == ""
    assert caution(sz.sweep(targets, ["gibbs"], per="gradient", n_jobs=1)) == ""


def test_each_setting_has_its_line_and_missing_values_are_counted():
    targets = [sz.targets.conditioned(dim, 2) for dim in (2, 4)]
    options = {"ula": {"step_size": [0.1, 1.0]}}
    small, large = legend_of(sz.sweep(targets, ["ula"], options=options, per="gradient", n_jobs=1))
    assert small.startswith("ula, step_size=0.1: exponent")
    assert large == "ula, step_size=1: too biased at 2 of 2"


def test_a_sampler_is_left_out_only_if_it_was_always_skipped():
    targets = [sz.targets.conditioned(dim, 2) for dim in (2, 3, 4)]
    options = {"optimal-skew": {"max_dim": [1, 2]}}
    records = sz.sweep(targets, ["optimal-skew"], options=options, n_jobs=1)
    assert legend_of(records) == ["optimal-skew, max_dim=2: no value for 2 of 3"]


def test_an_option_that_is_called_damping_has_its_lines():
    class Damped(sz.LinearNetwork):
        def __init__(self, target, damping=1.0):
            super().__init__(target, (1 - damping / 2) * np.eye(1), damping / 2 * np.eye(1))

    options = {"Damped": {"damping": [1, 4]}}
    records = sz.sweep(sz.Gaussian([[1.0]]), {"Damped": Damped}, options=options, n_jobs=1)
    assert legend_of(records) == ["Damped, damping=1", "Damped, damping=4"]


def test_a_curve_that_is_no_power_law_says_so():
    records = sz.sweep([sz.Gaussian(np.eye(dim)) for dim in (1, 2, 4)], ["cholesky"], n_jobs=1)
    bent = [row | {"slowing_cost": cost} for row, cost in zip(records, (1, 1, 2), strict=True)]
    assert legend_of(bent) == ["cholesky: exponent 0.50, but 1.00 at the right end"]


def test_intervals_are_drawn():
    (record,) = sz.sweep(sz.Gaussian([[1.0]]), [Stepped], per="gradient", n_jobs=1)
    ax = sz.plots.scaling([record], ax=Figure().subplots())
    (bar,) = ax.collections[0].get_segments()
    assert list(bar[:, 1]) == [record[f"gradients_to_precision_{end}"] for end in ("low", "high")]


def test_a_figure_that_was_not_measured_says_how_to_get_it():
    records = sz.sweep(sz.Gaussian([[1.0]]), ["gibbs"], n_jobs=1)
    with pytest.raises(sz.InvalidArgumentError, match='per="gradient"'):
        sz.plots.scaling(records, "gradients_to_precision")

"""A covariance error is exact, or simulated, or else said to rest on an assumption."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import samplerzoo as sz
from tests.jumping import Jumping, RandomisedHMC, declaring, salted
from tests.support import Bare, Stepped, assert_errors_are_the_scatter, three_methods

TARGET = sz.Gaussian([[2, 0.8], [0.8, 1]], [1, -1])
Declared = declaring(Jumping, False)


def products_at_lag_zero(target):
    return np.trace(target.covariance) ** 2 + np.sum(target.covariance**2)


def error_of_jumping(n_draws, dt=0.1):
    """Any function of its state has the autocorrelation exp(−τ), and not the square of that."""
    lags = np.arange(1 - n_draws, n_draws)
    share = np.sum((n_draws - np.abs(lags)) * np.exp(-dt * np.abs(lags))) / n_draws**2
    return np.sqrt(share * products_at_lag_zero(TARGET)) / TARGET.dim


class WithItsOwnG(Jumping):
    def lag_statistics(self, first, spacing, count):
        kept = np.exp(-self.rate * (first + spacing * np.arange(count)))
        return np.outer(kept, self.target.std**2), kept * products_at_lag_zero(self.target)


def test_the_covariance_error_is_simulated_and_the_rest_stays_exact():
    row, gaussian = sz.evaluate(Declared(TARGET)), sz.evaluate(Bare(TARGET))
    error = row.covariance_rmse_standard_error
    assert abs(row.covariance_rmse - error_of_jumping(100)) < 4 * error
    assert row.covariance_rmse - gaussian.covariance_rmse > 6 * error
    assert (row.slowing_cost, row.mean_rmse) == pytest.approx(
        (gaussian.slowing_cost, gaussian.mean_rmse), rel=1e-12
    )
    assert (row.slowing_cost_standard_error, row.mean_rmse_standard_error) == (None, None)
    assert not row.estimated
    assert str(row).count("+/-") == 1
    assert "exact" not in str(row)


def test_a_table_marks_that_figure_alone():
    text = str(sz.compare(TARGET, [Declared, "langevin"]))
    speed, accuracy = (line for line in text.splitlines() if line.startswith("Jumping  "))
    assert (speed.count("~"), accuracy.count("~")) == (0, 1)
    assert "is simulated, with a standard error of 0.0" in " ".join(text.split())


@pytest.mark.parametrize(
    ("sampler", "assumes"),
    [
        (Jumping(TARGET), True),
        (three_methods(sz.build("gibbs", TARGET)), True),
        (declaring(Bare, True)(TARGET), False),
        (Declared(TARGET), False),
        (WithItsOwnG(TARGET), False),
        (sz.build("gibbs", TARGET), False),
    ],
)
def test_the_row_and_the_verdict_name_an_assumption(sampler, assumes, tmp_path):
    comparison, row = sz.compare(TARGET, [sampler, "langevin"]), sz.evaluate(sampler)
    sz.save(comparison, tmp_path / "saved.npz")
    views = [str(row), row._repr_html_(), str(comparison), sz.load(tmp_path / "saved.npz").verdict]
    for view in views:
        assert " ".join(view.split()).count("assumes a jointly Gaussian") == assumes
    assert ("assumes" in row.to_record()["message"]) == assumes
    assert not (assumes and "figures are exact" in str(row))


FOURTH_MOMENTS = {
    "error": lambda sampler: sz.estimation_error(sampler, 5),
    "time": lambda sampler: sz.time_to_error(sampler, mean_rmse=1, covariance_rmse=1),
    "variance": lambda sampler: sz.asymptotic_variance(sampler, quadratic=np.eye(2)),
}


@pytest.mark.parametrize("figure", FOURTH_MOMENTS)
def test_a_figure_without_a_row_warns_of_the_assumption(figure):
    remedy = "assumes that Jumping is jointly Gaussian.*jointly_gaussian = True.*False"
    with pytest.warns(sz.SamplerZooWarning, match=remedy) as caught:
        FOURTH_MOMENTS[figure](Jumping(TARGET))
    assert [one.filename for one in caught] == [__file__]


@pytest.mark.parametrize("figure", FOURTH_MOMENTS)
@pytest.mark.parametrize("cls", [declaring(Bare, True), Declared, WithItsOwnG, Stepped, "gibbs"])
def test_it_is_silent_where_nothing_is_assumed(figure, cls, recwarn):
    FOURTH_MOMENTS[figure](sz.build(cls, TARGET, rng=0))
    assert not recwarn.list


def test_figures_that_need_only_k_are_silent(recwarn):
    sampler = Jumping(TARGET)
    sz.time_to_error(sampler, mean_rmse=0.5)
    sz.asymptotic_variance(sampler)
    sz.asymptotic_variance(sampler, [1, 0], quadratic=[[0, 1], [-1, 0]])  # a skew form is zero
    assert not recwarn.list


def test_a_g_of_its_own_is_exact():
    assert sz.evaluate(WithItsOwnG(TARGET)).covariance_rmse == pytest.approx(error_of_jumping(100))


def test_a_claim_that_is_no_truth_value_is_refused():
    assert "True, False or None" in sz.evaluate(declaring(Jumping, "no")(TARGET)).message


def test_the_time_to_a_covariance_error_has_a_standard_error():
    time = sz.time_to_error(Declared(TARGET), covariance_rmse=error_of_jumping(150))
    assert abs(time - 15) < 4 * time.standard_error < 6
    for_means = [sz.time_to_error(cls(TARGET), mean_rmse=0.01) for cls in (Declared, Bare)]
    assert for_means[0] == for_means[1]
    assert not isinstance(for_means[0], sz.Estimate)


def test_only_the_exact_error_is_drawn_as_a_line():
    axes = {
        of: sz.plots.error_curves(Declared(TARGET), [1, 2, 4], of=of, ax=Figure().subplots())
        for of in ("mean", "covariance")
    }
    exact = sz.estimation_error(declaring(Bare, True)(TARGET), [1, 2, 4])
    for of, ax in axes.items():
        curves = [line.get_ydata() for line in ax.lines if len(line.get_ydata()) == 3]
        is_drawn = any(np.allclose(np.float64(y), getattr(exact, f"{of}_rmse")) for y in curves)
        assert is_drawn == (of == "mean")


class Flipping(sz.Sampler):
    """Changes sign at random in each step, and keeps its size with a probability of 0.8."""

    name, step_duration, gradients_per_step = "flipping", 1.0, 3

    def stationary_covariance(self):
        return self.target.covariance

    def lagged_covariance(self, lag):
        return np.multiply.outer(np.maximum(1 - np.abs(lag), 0), self.target.covariance)

    def simulate(self, duration, *, dt=0.1, n_chains=1, start=None, rng=None):
        assert dt == 1
        held = Jumping(self.target, -np.log(0.8)).simulate(
            duration, dt=1, n_chains=n_chains, rng=rng
        )
        signs = np.random.default_rng(rng).choice([-1, 1], (n_chains, len(held.times), 1))
        return sz.Trace(held.times, self.target.mean + signs * (held.draws - self.target.mean))


def test_a_count_of_gradients_is_simulated_too():
    # Its squares have the autocorrelation 0.8^k, and so a correlation time of 9 steps.
    count = sz.gradients_to_precision(declaring(Flipping, False)(TARGET))
    assert abs(count - 3 * 896) < 4 * count.standard_error < 400
    assert sz.gradients_to_precision(Flipping(TARGET)) == 300  # which rests on the assumption


def test_a_g_that_is_not_gaussian_is_believed_for_the_count():
    settings = {"step_duration": 0.5, "gradients_per_step": 1}
    count = sz.gradients_to_precision(declaring(WithItsOwnG, None, **settings)(TARGET))
    assert isinstance(count, sz.Estimate)
    assert abs(count - 407) < 4 * count.standard_error  # (1 + r) / (1 − r) = 4.08, for exp(−0.5)
    verdict = sz.compare(TARGET, [declaring(Jumping, None, **settings)], per="gradient").verdict
    assert "count of gradients assume a jointly Gaussian" in verdict


@pytest.mark.slow
def test_the_standard_error_is_the_scatter_over_seeds():
    samplers = [salted(RandomisedHMC, salt)(TARGET) for salt in range(60)]
    errors = [sz.estimation_error(sampler, 5, dt=0.25) for sampler in samplers]
    assert_errors_are_the_scatter(
        [one.covariance_rmse[0] for one in errors],
        [one.covariance_standard_error[0] for one in errors],
    )

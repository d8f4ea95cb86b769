import json

import numpy as np
import pytest

import samplerzoo as sz
from tests.support import Stepped, network

WHITE = sz.Gaussian(np.eye(3))


def verdict(*rows, target=WHITE, **settings):
    results = [sz.Result(**{"status": "ok", "build_seconds": 1.0} | row) for row in rows]
    fixed = {"samplers": {}, "options": {}, "duration": 10, "dt": 0.1, "seed": 0, "versions": {}}
    return sz.Comparison(target=target, results=results, **fixed | settings).verdict


def row(name, cost, **fields):
    figures = {"slowing_cost": cost, "speedup": 6 / cost, "mean_rmse": 1, "covariance_rmse": 1}
    return {"sampler": name} | figures | fields


def test_it_heads_every_view_and_has_no_caveat_without_cause(toy):
    comparison = sz.compare(toy, ["langevin", "cholesky"])
    assert comparison.verdict == (
        "cholesky is the fastest: 21 times as fast as Langevin. "
        "It has about as much damping as langevin, and no recurrent weights."
    )
    assert " ".join(str(comparison).split()).startswith(comparison.verdict)
    page = comparison._repr_html_()
    assert 0 < page.index(comparison.verdict) < page.index("<table")
    assert json.loads(comparison.to_json())["verdict"] == comparison.verdict


@pytest.mark.parametrize(
    ("weights", "damping", "words"),
    [
        (11, 0.9, "about as much damping as b, and weights of about the same size."),
        (5, 0.7, "70% as much damping as b, and weights that are 2.0 times smaller."),
        (30, 1.4, "1.4 times as much damping as b, and weights that are 3.0 times as large."),
    ],
)
def test_the_price_is_said_beside_that_of_the_next_network(weights, damping, words):
    rival = row("b", 2, weight_norm=10, damping=1)
    assert verdict(row("a", 1, weight_norm=weights, damping=damping), rival).endswith(words)


def test_a_rival_with_no_weights_gets_a_sentence_of_its_own():
    best, rival = (
        row("a", 1, weight_norm=5, damping=0.9),
        row("b", 2, weight_norm=0, damping=1.2),
    )
    assert verdict(best, rival).endswith(
        "It has 75% as much damping as b. Unlike b, it needs recurrent weights."
    )


def test_better_estimates_are_named_unless_they_are_noise_or_biased():
    rows = row("a", 1), row("b", 2, mean_rmse=0.4), row("c", 3, covariance_rmse=0.5)
    assert verdict(*rows).endswith(
        "b is best for means (with an error 2.5 times smaller), "
        "and c is best for covariances (with an error 2.0 times smaller)."
    )
    noisy = row("b", 2, mean_rmse=0.8, mean_rmse_standard_error=0.2, estimated=True)
    assert "best for" not in verdict(rows[0], noisy, row("c", 3, mean_rmse=0.1, biased=True))


@pytest.mark.parametrize(("error", "level"), [(0.2, True), (0.05, False)])
def test_a_lead_within_the_noise_is_not_claimed(error, level):
    text = verdict(row("a", 1), row("b", 1.3, estimated=True, slowing_cost_standard_error=error))
    assert ("lead of a over b is within the noise" in text) == level
    assert ("about 1.3 times as fast as b" in text) != level


def test_ties_bias_and_nothing_at_all():
    assert verdict(row("a", 2), row("b", 6)) == "a is the fastest: 3.0 times as fast as Langevin."
    assert "level with b" in verdict(row("a", 1), row("b", 1.01))
    assert "b is faster still, but biased" in verdict(row("a", 1), row("b", 0.5, biased=True))
    assert "biased." not in verdict(row("a", 1), row("b", 2, biased=True))
    assert verdict(row("b", 2, biased=True)).startswith("No sampler here samples the target")
    assert verdict({"sampler": "a", "status": "failed"}).startswith("No sampler could be")


def test_per_gradient_a_run_of_ones_own_is_placed():
    def counted(name, count, **fields):
        return {"sampler": name, "gradients_per_step": 1, "gradients_to_precision": count} | fields

    own = counted("run", 5030, estimated=True, build_seconds=None)
    rows = counted("a", 200), counted("b", 300), counted("c", 400), own, counted("d", None)
    assert verdict(*rows, per="gradient") == (
        "a takes 200 gradients to match 100 independent draws, the fewest here. b takes 300, which "
        "is 1.5 times as many. run takes about 5,000, which is about 25 times as many."
    )
    assert "too biased" in verdict(rows[-1], per="gradient")


@pytest.mark.parametrize(
    ("variances", "named"),
    [
        ([1, 1e4, 2, 3], "of b,"),
        ([1e4, 1, 2e4, 3], "of c and a,"),
        ([4, 2, 1, 1], None),
        ([1e4, 1e4, 1e4, 1], None),
    ],
)
def test_the_caveat_on_units(variances, named):
    target = sz.Gaussian(np.diag(variances), names=list("abcd"))
    text = verdict(row("x", 1), row("y", 2), target=target)
    assert ("--standardize" in text) == bool(named)
    assert named is None or f"rests on the units {named}" in text


def ringing(frequency):
    """Its read-out has K(τ) = exp(−τ / 10) cos(frequency τ)."""
    return network([[-0.1, frequency], [-frequency, -0.1]], np.eye(2), dim=1)


def test_a_rebound_is_reported_up_to_where_it_ends():
    sampler = ringing(20)
    comparison = sz.compare(sampler.target, [sampler, "cholesky"])
    assert 9 < comparison["network"].rebound_time <= 10
    assert comparison["cholesky"].rebound_time is None
    assert "decorrelation time flatters network" in comparison.verdict
    assert "alias" not in comparison.verdict


def test_errors_that_alias_with_dt():
    sampler = ringing(2 * np.pi / 0.1)  # every draw finds it at the same phase
    comparison = sz.compare(sampler.target, [sampler])
    assert comparison["network"].dt_sensitivity > 3
    assert "errors of network alias with dt" in comparison.verdict
    assert "alias" not in sz.compare(sampler.target, [sampler], dt=0.01).verdict


def test_a_simulated_mismatch_is_called_noise_only_if_no_bias_was_found():
    noisy = row("box", 1, estimated=True, covariance_mismatch=0.01)
    assert "mismatch of box is only noise" in verdict(noisy)
    assert "only noise" not in verdict(noisy | {"biased": True})
    assert "only noise" not in verdict(noisy, bias_tolerance=0.05)


def test_a_black_box_that_wins_is_told_what_it_was_charged(small):
    comparison = sz.compare(small, [Stepped], duration=1)
    assert "set step_duration and gradients_per_step" in comparison.verdict
    assert comparison["stepped"].rebound_time is None


def test_a_bias_that_is_tolerated_is_not_called_none(small):
    verdict = sz.compare(small, np.array(["ula"]), bias_tolerance=0.5).verdict
    assert ("within your tolerance" in verdict, "unbiased" in verdict) == (True, False)

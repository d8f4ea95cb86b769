"""Each quantitative claim of the paper, beside the value computed here."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from common import TARGET, TAU_MS, sampler
from langevin_scaling import DIMS, SPREADS, slowest
from loss_landscape import loss
from optimal_spectrum import clusters

import samplerzoo as sz

# The factors within which a figure, and an order of magnitude, count as reproduced.
CLOSELY, ROUGHLY = 1.1, 2


class Claim(NamedTuple):
    """What the paper says, what we find, and whether they agree."""

    paper: str
    computed: str
    holds: bool
    reason: str = ""  # for a difference


def cost_ratio(slow: str, fast: str) -> float:
    """Return how many times lower one slowing cost is than another."""
    return sz.slowing_cost(sampler(slow)) / sz.slowing_cost(sampler(fast))


def decorrelation_ms(name: str) -> float:
    """Return the lag at which ‖K‖ has fallen to 1/e."""
    return TAU_MS * sz.decorrelation_time(sampler(name))


def asymptotic_ms(name: str, slope: float = -0.45) -> float:
    """Return when the error of the mean first falls as T^slope, on its way to T^−½."""
    durations = 0.1 * np.unique(np.geomspace(1, 1e5, 200).round())
    errors = sz.estimation_error(sampler(name), durations).mean_rmse
    return TAU_MS * durations[np.argmax(np.gradient(np.log(errors), np.log(durations)) < slope)]


def typical_weight(name: str) -> float:
    """Return the root-mean-square weight."""
    return np.sqrt(np.mean(sampler(name).weights ** 2))


def step_ratio(name: str) -> float:
    """Return the s.d. of a 5 ms step along the first principal axis, over that along the last."""
    axes = TARGET.eigenvectors[:, [-1, 0]]
    halves = np.diag(axes.T @ (TARGET.covariance - sampler(name).lagged_covariance(0.25)) @ axes)
    return np.sqrt(halves[0] / halves[1])


def near(value: float, claimed: float, factor: float) -> bool:
    """Return whether a value is within a factor of what the paper gives."""
    return claimed / factor <= value <= claimed * factor


def about_slow_samplers() -> Iterator[Claim]:
    """Check what the paper says of its target, Langevin and Gibbs."""
    spread = TARGET.standardized().covariance[np.triu_indices(TARGET.dim, 1)].std()
    yield Claim(
        "The toy target's correlations have a spread of 0.15",
        f"{spread:.2f}",
        near(spread, 0.15, CLOSELY),
        "The paper's own eigenvalues, in a random basis, give about 0.2.",
    )
    margin = min(slowest(n, s).mean() / sz.bounds.wishart(n, s) for n in DIMS for s in SPREADS)
    yield Claim(
        "Langevin's slowest mode obeys both bounds",
        f"its mean is at least {margin:.2f} × the sharper one",
        margin >= 1,
    )
    growth = np.log2(slowest(200, 0.4).mean() / slowest(100, 0.4).mean())
    yield Claim(
        "For a Wishart covariance it grows faster than √N, towards N",
        f"as N to the power {growth:.2f}, from N = 100 to 200 at a spread of 0.4",
        growth > 0.75,
    )
    langevin, gibbs = decorrelation_ms("langevin"), decorrelation_ms("gibbs")
    yield Claim(
        "Langevin is an order of magnitude slower than the membrane's 20 ms",
        f"it decorrelates in {langevin:.0f} ms",
        langevin >= 10 * TAU_MS,
    )
    yield Claim(
        "Gibbs stays correlated for roughly 200 ms", f"{gibbs:.0f} ms", near(gibbs, 200, ROUGHLY)
    )
    langevin, gibbs = asymptotic_ms("langevin"), asymptotic_ms("gibbs")
    stricter = [round(asymptotic_ms(name, -0.475), -2) for name in ("langevin", "gibbs")]
    yield Claim(
        "The errors of Langevin and Gibbs fall as 1/√T only after 10,000 ms",
        f"after {round(langevin, -2):,.0f} ms and {round(gibbs, -2):,.0f} ms",
        min(langevin, gibbs) >= 10_000 / ROUGHLY,
        "The slope nears −½ gradually, and it reaches −0.475 only after "
        f"{stricter[0]:,.0f} ms and {stricter[1]:,.0f} ms.",
    )


def about_speed() -> Iterator[Claim]:
    """Check what the paper says of the optimal network's speed."""
    langevin, gibbs = cost_ratio("langevin", "optimal-skew"), cost_ratio("gibbs", "optimal-skew")
    yield Claim(
        "The optimal network is an order of magnitude faster than both",
        f"ψ is {langevin:.0f} × and {gibbs:.0f} × lower",
        min(langevin, gibbs) >= 10,
    )
    time = decorrelation_ms("optimal-skew")
    left = np.linalg.norm(sampler("optimal-skew").lagged_covariance(10 / TAU_MS))
    yield Claim(
        "It decorrelates in roughly 10 ms",
        f"{time:.1f} ms, though {left / np.linalg.norm(TARGET.covariance):.0%} is left at 10 ms",
        near(time, 10, ROUGHLY),
    )
    time = asymptotic_ms("optimal-skew")
    yield Claim(
        "Its errors fall as 1/√T after 20 ms",
        f"after {time:.0f} ms",
        near(time, 20, ROUGHLY),
        "The paper names no slope, and a laxer −0.3 is reached after "
        f"{asymptotic_ms('optimal-skew', -0.3):.0f} ms.",
    )
    ratio = cost_ratio("cholesky", "optimal-skew")
    yield Claim("It beats a feedforward network", f"ψ is {ratio:.1f} × lower", ratio > 1)
    ratio = cost_ratio("langevin", "random-skew")
    yield Claim(
        "A random S gives a decent speed", f"ψ is {ratio:.1f} × lower than Langevin's", ratio > 2
    )


def about_structure() -> Iterator[Claim]:
    """Check what the paper says of the optimised weights."""
    skew, ei = (typical_weight(n) / typical_weight("langevin") for n in ("optimal-skew", "ei"))
    yield Claim(
        "Optimised weights are an order of magnitude larger than Langevin's",
        f"their root mean square is {skew:.0f} × larger, and {ei:.0f} × for E/I",
        min(skew, ei) >= 10,
    )
    noise = np.random.default_rng(0).standard_normal(TARGET.covariance.shape)
    ray = (noise - noise.T) / np.linalg.norm(noise - noise.T)
    bend = (loss(0.1 * ray) - 2 * loss(0 * ray) + loss(-0.1 * ray)) / 0.1**2
    yield Claim(
        "The loss looks convex along random directions",
        f"its second derivative at S = 0 is {bend:.2g}, so that is a maximum",
        bend >= 0,
        "S and −S are equally fast, and both beat S = 0. It bends upwards only further out.",
    )
    sizes = sorted(clusters().values(), reverse=True)
    yield Claim(
        "The optimal spectrum has 30 zeros, and clusters of 10",
        f"clusters of {', '.join(map(str, sizes))}",
        sizes == [30] + [10] * 7,
    )
    share = sz.analysis.non_normality(sampler("optimal-skew"))
    yield Claim("Eigenvalues account for 25% of ‖W‖²", f"{share:.1%}", near(share, 0.25, CLOSELY))
    langevin, skew, ei = map(step_ratio, ("langevin", "optimal-skew", "ei"))
    yield Claim(
        "Langevin steps equally along wide and narrow axes",
        f"{langevin:.2f} × further along the widest",
        near(langevin, 1, CLOSELY),
    )
    yield Claim(
        "The optimised networks step much further along wide ones",
        f"{skew:.1f} × further, and {ei:.1f} × for E/I",
        min(skew, ei) > 2,
    )


def about_dales_law() -> Iterator[Claim]:
    """Check what the paper says of the E/I network."""
    ratio = cost_ratio("optimal-skew", "ei")
    damping = sz.analysis.damping(sampler("ei")) / sz.analysis.damping(sampler("optimal-skew"))
    cells = sampler("ei").n_units / TARGET.dim
    yield Claim(
        "Dale's law costs little speed",
        f"the E/I network's ψ is even {ratio:.1f} × lower, with {damping:.1f} × the damping and "
        f"{cells:.1f} × the cells",
        ratio > 1 / ROUGHLY,
    )
    balance = sz.analysis.ei_balance(sampler("ei"))
    correlation = balance.correlation[: TARGET.dim].mean()
    cancellation = balance.cancellation[: TARGET.dim].mean()
    yield Claim(
        "The E/I network is balanced",
        f"an excitatory cell's E and I inputs correlate at {correlation:.2f}, "
        f"and {cancellation:.0%} of their variance cancels",
        cancellation > 0.5,
        "Nothing in the paper's loss asks for balance, and the fastest networks have little. Our "
        "option `balance` obtains it, and loses about a tenth of the speed.",
    )


def table() -> str:
    """Return the claims as a Markdown table."""
    claims = [*about_slow_samplers(), *about_speed(), *about_structure(), *about_dales_law()]
    rows = [
        (c.paper, c.computed, "Holds" if c.holds else f"**Differs.** {c.reason}") for c in claims
    ]
    lines = [("The paper", "Computed", "Verdict"), ("---",) * 3, *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)

"""Weights, 500 ms of activity, principal-plane paths and 5 ms increments of three networks."""

import matplotlib.pyplot as plt
from common import TAU_MS, sampler

import samplerzoo as sz

STEP = 5 / TAU_MS


def draw() -> plt.Figure:
    """Draw the figure."""
    figure, rows = plt.subplots(3, 4, figsize=(14, 9), layout="constrained")
    figure.get_layout_engine().set(wspace=0.08, hspace=0.05)
    for name, (weights, activity, plane, steps) in zip(
        ("langevin", "optimal-skew", "ei"), rows, strict=True
    ):
        network = sampler(name)
        sz.plots.weights(network, limit=1.0, ax=weights)
        fine = network.simulate(500 / TAU_MS, dt=STEP / 5, rng=1, record_hidden=True)
        sz.plots.activity(fine, tau_ms=TAU_MS, ax=activity)
        sz.plots.trajectory(network, sz.Trace(fine.times[::5], fine.draws[:, ::5]), ax=plane)
        plane.set(xlim=(-14, 14), ylim=(-4, 4))
        sz.plots.increments(network, network.simulate(5000, dt=STEP, rng=1), ax=steps)
        steps.set(xlim=(-18, 18), xlabel="increment in 5 ms")
    for steps in rows[:-1, -1]:  # the legend below the last row serves them all
        steps.get_legend().remove()
    return figure

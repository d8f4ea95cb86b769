"""Two oriented edges, a noisy image of both, and samples of their posterior strengths."""

import matplotlib.pyplot as plt
import numpy as np
from common import TAU_MS

import samplerzoo as sz

SIDE = 15


def edge(degrees: float) -> np.ndarray:
    """Return an edge through the centre of the image, as a vector of unit length."""
    y, x = np.mgrid[-1 : 1 : SIDE * 1j, -1 : 1 : SIDE * 1j]
    across = x * np.cos(np.radians(degrees)) + y * np.sin(np.radians(degrees))
    image = np.tanh(6 * across) * np.exp(-2 * (x**2 + y**2))
    return image.ravel() / np.linalg.norm(image)


def draw() -> plt.Figure:
    """Draw the figure."""
    rng = np.random.default_rng(3)
    features = np.column_stack([edge(20), edge(55)])
    image = features @ [1.5, 1.0] + 0.15 * rng.standard_normal(SIDE**2)
    posterior = sz.LinearGaussianModel(features, np.eye(2), 0.15).posterior(image)
    trace = sz.build("optimal-skew", posterior, rng=0).simulate(25, dt=0.05, rng=rng)
    samples, times = trace.draws[0, ::20], TAU_MS * trace.times

    figure, axes = plt.subplot_mosaic(
        "abhPP;TTTPP", figsize=(10, 4.2), layout="constrained", height_ratios=[1, 1.2]
    )
    pictures = {
        "feature $a_1$": features[:, 0],
        "feature $a_2$": features[:, 1],
        "input $h$": image,
    }
    for key, (title, picture) in zip("abh", pictures.items(), strict=True):
        axes[key].imshow(picture.reshape(SIDE, SIDE), cmap="gray")
        axes[key].set(title=title, xticks=[], yticks=[])

    reach = np.linspace(-3.5, 3.5, 100)[:, None] * posterior.std
    offsets = np.stack(np.meshgrid(*reach.T), axis=-1)
    density = np.exp(-np.sum(offsets @ posterior.precision * offsets, axis=-1) / 2)
    axes["P"].contourf(*(posterior.mean + reach).T, density, levels=12, cmap="cividis")
    axes["P"].scatter(*samples.T, color="white", edgecolor="black", s=25)
    axes["P"].set(xlabel="$r_1$", ylabel="$r_2$", title=r"$p(r_1, r_2 \mid h)$, and samples")

    for unit, shade in enumerate(["#004488", "#BB5566"]):
        axes["T"].plot(times, trace.draws[0, :, unit], shade, lw=0.8, label=f"$r_{unit + 1}$")
        axes["T"].plot(times[::20], samples[:, unit], "o", color=shade, markersize=3)
    axes["T"].set(xlabel="time (ms)", ylabel="activity")
    axes["T"].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return figure

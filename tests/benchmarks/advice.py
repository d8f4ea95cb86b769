"""Follow the advice of `score` and `compare` on real posteriors, and count what it saves.

The real counts come from ArviZ's effective sample sizes, except baoab's: it rotates, and ArviZ
would undercount it.
"""

import warnings

import numpy as np

import samplerzoo as sz

LAYOUT = "{:<22}{:>10}{:>10}{:>8}{:>11}{:>8}{:>10}{:>8}  {}"


def advice():
    import jax

    from tests.benchmarks.posteriors import posteriors

    jax.config.update("jax_enable_x64", True)
    print("\nGradients to the accuracy of 100 independent draws, and the gain of a dense metric:")
    print(LAYOUT.format("", "NUTS,", "NUTS,", "real", "predicted", "baoab,", "baoab,", "", ""))
    print(LAYOUT.format("", "diagonal", "dense", "gain", "gain", "real", "predicted", "bias", ""))
    for name, (log_density, dim) in posteriors().items():
        with warnings.catch_warnings(action="ignore", category=sz.SamplerZooWarning):
            print(LAYOUT.format(name, *follow(log_density, dim)), flush=True)
    return []


def follow(log_density, dim):
    first = nuts(log_density, dim, dense=False, n_draws=1000, seed=0)
    predicted = sz.score(first).dense_metric_gain
    diagonal, dense = (nuts(log_density, dim, dense, 5000, seed=1) for dense in (False, True))
    costs = [gradients_by_arviz(run) for run in (diagonal, dense)]

    ranking = sz.compare(first, ["baoab"], per="gradient")
    is_recommended = '"baoab, dense"' in ranking.verdict
    run = baoab(log_density, ranking.samplers["baoab, dense"].in_target_units(), first)
    real, bias = "blew up", ""
    if np.all(np.abs(run.draws) < 1e10):
        score = sz.score(run, target=dense if sz.score(dense).mixed else None)
        sizes = score.effective_sample_size, score.variance_effective_sample_size
        real = f"{100 * score.gradients * max(np.mean(1 / size) for size in sizes):,.0f}"
        bias = {None: "unknown", False: "none", True: "found"}[score.biased]
    return (
        *(f"{cost:,.0f}" for cost in costs),
        f"{costs[0] / costs[1]:.2f}",
        "no figure" if predicted is None else f"{predicted:.2f}",
        real,
        f"{ranking['baoab, dense'].gradients_to_precision:,.0f}",
        bias,
        "" if is_recommended else "baoab was not recommended",
    )


def gradients_by_arviz(run):
    with warnings.catch_warnings(action="ignore"):
        import arviz

    squares = sz.Trace(run.times, (run.draws - run.draws.mean(axis=(0, 1))) ** 2)
    sizes = [np.asarray(arviz.ess(one.to_arviz(), method="mean")["r"]) for one in (run, squares)]
    return 100 * run.gradients.sum() * max(np.mean(1 / size) for size in sizes)


def nuts(log_density, dim, dense, n_draws, seed):
    import blackjax
    import jax

    def chain(key):
        warm_up = blackjax.window_adaptation(
            blackjax.nuts, log_density, is_mass_matrix_diagonal=not dense
        )
        (state, settings), _ = warm_up.run(key, np.zeros(dim), 1000)
        kernel = blackjax.nuts(log_density, **settings)

        def step(state, key):
            state, info = kernel.step(key, state)
            recorded = {"diverging": info.is_divergent, "energy": info.energy}
            recorded["acceptance_rate"] = info.acceptance_rate
            return state, (state.position, info.num_integration_steps, recorded)

        return jax.lax.scan(step, state, jax.random.split(jax.random.fold_in(key, 1), n_draws))[1]

    draws, gradients, recorded = jax.lax.map(chain, jax.random.split(jax.random.key(seed), 4))
    origin = sz.Origin(program="BlackJAX", warm_up=1000)
    times = np.arange(n_draws)
    return sz.Trace(times, draws, gradients=gradients, statistics=recorded, origin=origin)


def baoab(log_density, settings, earlier, n_draws=5000):
    """Integrate the real density with the settings that were tuned on the fit."""
    import jax

    h, mass = settings["step_size"], settings["mass"]
    inverse_mass, root = np.linalg.inv(mass), np.linalg.cholesky(mass)
    kept, gradient = np.exp(-settings["friction"] * h), jax.vmap(jax.grad(log_density))

    def step(state, noise):
        x, p = state
        p = p + h * gradient(x)  # the closing half kick of one step and the opening one of the next
        x = x + h / 2 * p @ inverse_mass
        p = kept * p + np.sqrt(1 - kept**2) * noise
        x = x + h / 2 * p @ inverse_mass
        return (x, p), x

    start = earlier.draws[:, -1]
    noise = np.random.default_rng(0).standard_normal((n_draws + 1, *start.shape)) @ root.T
    draws = np.swapaxes(jax.lax.scan(step, (start, noise[0]), noise[1:])[1], 0, 1)
    return sz.Trace(np.arange(n_draws), draws, gradients=np.ones(draws.shape[:2]))

"""Make the files in this folder by running the real programs. The tests need none of them.

    python make.py pymc numpyro emcee cobaya nested    # once with ArviZ 0 and once with ArviZ 1
    Rscript make.R

Each function also records in expected.json what its program says about the run.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
RNG = np.random.default_rng(0)
X = RNG.normal(5, 1, 30)
Y = 1 + 0.5 * X + RNG.normal(size=30)


def record(name, **facts):
    path = HERE / "expected.json"
    known = json.loads(path.read_text()) if path.exists() else {}
    known[name] = {key: np.asarray(value).tolist() for key, value in facts.items()}
    lines = (f" {json.dumps(key)}: {json.dumps(known[key])}" for key in sorted(known))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def save_with_arviz(name, data, variables):
    """Write the posterior and the statistics, and record their figures by xarray's own sums."""
    import arviz

    name = f"{name}-arviz{arviz.__version__[0]}.nc"
    for group in list(data):
        if group not in ("posterior", "sample_stats"):
            delattr(data, group) if hasattr(data, "extend") else data.__delitem__(group)
    with tempfile.TemporaryDirectory() as folder:
        data.to_netcdf(f"{folder}/{name}")
        compress(Path(folder) / name)
    posterior, statistics = data["posterior"], data["sample_stats"]
    record(
        f"{name}.xz",
        shape=[posterior.sizes["chain"], posterior.sizes["draw"]],
        names=variables,
        means=[float(posterior[variable].mean()) for variable in variables],
        gradients=float(statistics["n_steps"].sum()),
        divergences=int(statistics["diverging"].sum()),
    )


def compress(path):
    import lzma

    (HERE / f"{path.name}.xz").write_bytes(lzma.compress(path.read_bytes()))


def pymc():
    import pymc as pm

    settings = {"draws": 150, "chains": 2, "cores": 1, "random_seed": 0, "progressbar": False}
    with pm.Model(coords={"school": ["Choate", "St. Paul's"]}):
        a, b, noise = pm.Normal("a", 0, 100), pm.Normal("b", 0, 100), pm.HalfNormal("noise", 5)
        pm.Normal("effect", dims="school")
        pm.Deterministic("product", a * b)
        pm.Normal("y", a + b * X, noise, observed=Y)
        for sampler in ("pymc", "nutpie"):
            data = pm.sample(nuts_sampler=sampler, **settings)
            save_with_arviz(sampler, data, ["a", "b", "noise", "product"])


def numpyro():
    import arviz
    import jax
    import numpyro
    from numpyro import distributions

    def model():
        a = numpyro.sample("a", distributions.Normal(0, 100))
        b = numpyro.sample("b", distributions.Normal(0, 100))
        numpyro.sample("p", distributions.Dirichlet(np.ones(3)))
        numpyro.sample("R", distributions.LKJ(2, 2.0))
        numpyro.sample("y", distributions.Normal(a + b * X, 1), obs=Y)

    run = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model), num_warmup=500, num_samples=150, num_chains=2, progress_bar=False
    )
    run.run(jax.random.key(0), extra_fields=("num_steps", "energy", "potential_energy"))
    save_with_arviz("numpyro", arviz.from_numpyro(run), ["a", "b"])
    samples, extra = run.get_samples(True), run.get_extra_fields(True)
    np.savez_compressed(HERE / "numpyro.npz", **samples, **extra)
    record(
        "numpyro.npz",
        shape=[2, 150],
        names=["a", "b"],
        means=[float(samples[name].mean()) for name in "ab"],
        gradients=float(extra["num_steps"].sum()),
        divergences=int(extra["diverging"].sum()),
    )


def log_density(x):
    return -0.5 * np.sum(((np.asarray(x) - [1, 2]) / [1, 0.5]) ** 2)


def emcee():
    import emcee

    with tempfile.TemporaryDirectory() as folder:
        backend = emcee.backends.HDFBackend(f"{folder}/emcee.h5")
        sampler = emcee.EnsembleSampler(6, 2, log_density, backend=backend)
        sampler.random_state = np.random.RandomState(0).get_state()
        sampler.run_mcmc(RNG.normal([1, 2], [1, 0.5], (6, 2)), 100)
        compress(Path(folder) / "emcee.h5")
        means = sampler.get_chain(flat=True).mean(axis=0)
    record("emcee.h5.xz", shape=[6, 100], names=["0", "1"], means=means)


def cobaya():
    import cobaya

    for name, temperature in (("cobaya", 1), ("cobaya-hot", 3)):
        with tempfile.TemporaryDirectory() as folder:
            prior = {"prior": {"min": -9, "max": 9}, "ref": 1.5, "proposal": 1}
            settings = {"max_samples": 120, "temperature": temperature, "seed": 1}
            info = {
                "likelihood": {"normal": "lambda a, b: -(a - 1) ** 2 / 2 - 2 * (b - 2) ** 2"},
                "params": {"a": prior, "b": prior, "product": {"derived": "lambda a, b: a * b"}},
                "sampler": {"mcmc": settings | {"learn_proposal": False, "Rminus1_stop": 1e-9}},
                "output": f"{folder}/{name}",
            }
            means = cobaya.run(info)[1].products()["sample"].mean()[:2]  # which undoes the heat
            for suffix in ("1.txt", "updated.yaml"):
                shutil.copy(f"{folder}/{name}.{suffix}", HERE)
        record(f"{name}.1.txt", names=["a", "b"], means=means)


def nested():
    """Keep the stores of nautilus and UltraNest, which we refuse, and what we advise instead."""
    import h5py
    import nautilus
    import pandas
    import ultranest

    def from_the_unit_cube(u):
        return 10 * u - 4

    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder) / "nautilus.h5"
        sampler = nautilus.Sampler(
            from_the_unit_cube, log_density, 2, n_live=100, n_networks=0, seed=0, filepath=store
        )
        sampler.run(n_eff=100, f_live=0.2)
        points, log_w, _ = sampler.posterior()
        table = pandas.DataFrame(points).add_prefix("x").assign(log_weight=log_w)
        table.to_csv(Path(folder) / "nautilus.csv", float_format="%.5g")
        record("nautilus.csv.xz", names=["x0", "x1"], means=np.average(points, 0, np.exp(log_w)))

        sampler = ultranest.ReactiveNestedSampler(
            ["a", "b"], log_density, from_the_unit_cube, log_dir=f"{folder}/u", resume="overwrite"
        )
        results = sampler.run(
            min_num_live_points=64, min_ess=50, viz_callback=False, max_ncalls=700
        )
        sampler.pointstore.close()
        shutil.copy(f"{folder}/u/results/points.hdf5", f"{folder}/ultranest.h5")
        shutil.copy(f"{folder}/u/chains/weighted_post.txt", folder)
        weighted = results["weighted_samples"]
        means = np.average(weighted["points"], 0, weighted["weights"])
        record("weighted_post.txt.xz", names=["a", "b"], means=means)

        for name in ("nautilus.h5", "ultranest.h5"):  # only their layout matters, so empty them
            with h5py.File(Path(folder) / name) as full, h5py.File(f"{folder}/s", "w") as small:
                small.attrs.update(full.attrs)
                for key, node in full.items():
                    small.create_group(key) if hasattr(node, "keys") else small.update(
                        {key: node[:9]}
                    )
            Path(f"{folder}/s").replace(Path(folder) / name)
        for name in ("nautilus.h5", "nautilus.csv", "ultranest.h5", "weighted_post.txt"):
            compress(Path(folder) / name)


if __name__ == "__main__":
    programs = {maker.__name__: maker for maker in (pymc, numpyro, emcee, cobaya, nested)}
    for program in sys.argv[1:]:
        programs[program]()

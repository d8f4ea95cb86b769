"""A random run, and each way in which we accept it to be laid out."""

import itertools

import numpy as np
import pandas as pd
import scipy.signal
import xarray as xr

import samplerzoo as sz
from tests.autoregressions import autoregression


def random_run(seed):
    """Return (chain, draw, N) draws, and the shapes of the parameters that they make up."""
    rng = np.random.default_rng(seed)
    n_chains, n_draws = rng.choice([1, 2, 4, 4, 8, 24]), rng.choice([20, 60, 250, 600])
    lengths = rng.choice([0, 1, 2, 4, 25, 60], rng.integers(1, 4))  # 0 is a scalar
    lengths = lengths if rng.random() < 0.5 else np.full_like(lengths, lengths[0])
    shapes = {name: (length,) * (length > 0) for name, length in zip("abc", lengths.tolist())}  # noqa: B905
    dim = int(np.maximum(lengths, 1).sum())
    draws = rng.standard_normal((n_chains, n_draws + 100, dim))
    for axis, choices in ((1, [-0.7, -0.36, 0, 0.3, 0.8, 0.97]), (2, [0, 0, 0.6])):
        keep = rng.choice(choices)  # of one draw in the next, or of one entry in the next
        draws = scipy.signal.lfilter([np.sqrt(1 - keep**2)], [1, -keep], draws, axis=axis)
    draws = draws[:, 100:]
    if rng.random() < 0.3:  # the chains sit apart, in some variables or in all
        draws += rng.normal(size=(n_chains, 1, 1)) * (rng.random(dim) < rng.choice([0.3, 1]))
    if rng.random() < 0.6:  # the variables are unlike each other
        draws = draws * np.exp(rng.normal(size=dim)) + 3 * rng.normal(size=dim)
    return draws, shapes


def unmixed_run(seed):
    """Return a run whose chains sit apart, though each is long enough to mix on its own."""
    rng = np.random.default_rng(seed)
    n_chains, n_draws = rng.choice([2, 4, 4, 8, 24]), rng.choice([250, 600])
    length = int(rng.choice([0, 0, 2, 5]))
    shapes = dict.fromkeys("abc"[: rng.integers(1, 4)], (length,) * (length > 0))
    dim, keep = max(length, 1) * len(shapes), rng.choice([-0.36, 0, 0.3, 0.6])
    draws = autoregression(keep, (n_chains, n_draws, dim), seed)
    stuck = rng.choice(n_chains, 1 + n_chains // 6, replace=False)
    draws[stuck] += rng.choice([-1, 1]) * rng.uniform(2, 6)
    if rng.random() < 0.5:  # the variables are unlike each other
        draws = draws * np.exp(rng.normal(size=dim)) + 3 * rng.normal(size=dim)
    return draws, shapes


def parameters(draws, shapes):
    ends = np.cumsum([int(np.prod(shape)) for shape in shapes.values()])
    parts = zip(shapes.items(), np.split(draws, ends[:-1], axis=-1), strict=True)
    return {name: part.reshape(*part.shape[:-1], *shape) for (name, shape), part in parts}


def in_turns(draws):
    return draws.swapaxes(0, 1).reshape(-1, draws.shape[2])


def table(rows):
    return pd.DataFrame(rows, columns=[f"v{at}" for at in range(rows.shape[1])])


def with_chain_column(draws):
    return table(in_turns(draws)).assign(chain=np.arange(draws[..., 0].size) % len(draws))


def side_by_side(draws, prefix):
    parts = [table(chain).add_prefix(f"{prefix}{at}.") for at, chain in enumerate(draws, start=1)]
    return pd.concat(parts, axis=1)


def dataset(draws, shapes):
    arrays = parameters(draws.swapaxes(0, 1), shapes).items()
    return xr.Dataset({k: (("draw", "chain", f"{k}_entry")[: one.ndim], one) for k, one in arrays})


def from_file(folder, ending, write, **options):
    write(folder / f"run.{ending}")
    return sz.load_trace(folder / f"run.{ending}", **options)


def in_order(axes):
    """Lay the run out as one array with these axes, and state them."""
    order = [("chain", "draw", "variable").index(name) for name in axes]
    return lambda draws, shapes, folder: sz.load_trace(draws.transpose(order), axes=axes)


def by_draw(draws, shapes):
    return parameters(draws.swapaxes(0, 1), shapes)


STATED = {
    **{str(axes): in_order(axes) for axes in itertools.permutations(("chain", "draw", "variable"))},
    "leading axes": lambda draws, shapes, folder: sz.load_trace(
        by_draw(draws, shapes), axes=("draw", "chain")
    ),
    "a file with leading axes": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **by_draw(draws, shapes)), axes="draw,chain"
    ),
    "a Trace": lambda draws, shapes, folder: sz.Trace(np.arange(draws.shape[1]), draws),
    "a list of chains": lambda draws, shapes, folder: list(draws),
    "a list, loaded": lambda draws, shapes, folder: sz.load_trace(list(draws)),
    "groups": lambda draws, shapes, folder: {"posterior": parameters(draws, shapes)},
    "named dimensions": lambda draws, shapes, folder: dataset(draws, shapes),
    "a chain column": lambda draws, shapes, folder: with_chain_column(draws),
    "a file with a chain column": lambda draws, shapes, folder: from_file(
        folder, "csv", lambda path: with_chain_column(draws).to_csv(path, index=False)
    ),
}
# Each takes the run, and returns what is given and the chains that it holds.
DOCUMENTED = {
    "an array": lambda draws, shapes: (draws, draws),
    "a dictionary": lambda draws, shapes: (parameters(draws, shapes), draws),
    "rows of one chain": lambda draws, shapes: (draws[0], draws[:1]),
    "a table of one chain": lambda draws, shapes: (table(draws[0]), draws[:1]),
    "a dictionary of one chain": lambda draws, shapes: (parameters(draws[0], shapes), draws[:1]),
}
UNSTATED = {
    "(draw, chain, variable)": lambda draws, shapes, folder: draws.transpose(1, 0, 2),
    "(draw, variable, chain)": lambda draws, shapes, folder: draws.transpose(1, 2, 0),
    "(chain, variable, draw)": lambda draws, shapes, folder: draws.transpose(0, 2, 1),
    "rows in turns": lambda draws, shapes, folder: in_turns(draws),
    "rows end to end": lambda draws, shapes, folder: np.vstack(draws),
    "a dictionary by draw": lambda draws, shapes, folder: by_draw(draws, shapes),
    "a flat dictionary": lambda draws, shapes, folder: parameters(np.vstack(draws), shapes),
    "a frame in turns": lambda draws, shapes, folder: table(in_turns(draws)),
    "a file in turns, with row numbers": lambda draws, shapes, folder: from_file(
        folder, "csv", table(in_turns(draws)).to_csv
    ),
    "a frame side by side": lambda draws, shapes, folder: side_by_side(draws, "X"),
    "a file side by side, with row numbers": lambda draws, shapes, folder: from_file(
        folder, "csv", side_by_side(draws, "X").to_csv
    ),
    "a long table": lambda draws, shapes, folder: from_file(
        folder, "csv", dataset(draws, shapes).to_dataframe().to_csv
    ),
    "a file of one array": lambda draws, shapes, folder: from_file(
        folder, "npy", lambda path: np.save(path, draws.transpose(1, 0, 2))
    ),
    "a file of parameters": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **parameters(draws, shapes))
    ),
    "a file of parameters by draw": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **by_draw(draws, shapes))
    ),
    "a file of flat parameters": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **parameters(np.vstack(draws), shapes))
    ),
}

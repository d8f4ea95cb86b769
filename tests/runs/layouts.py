"""A random run, and each way in which we accept it to be laid out."""

import numpy as np
import pandas as pd
import scipy.signal
import xarray as xr

import samplerzoo as sz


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


def from_file(folder, ending, write):
    write(folder / f"run.{ending}")
    return sz.load_trace(folder / f"run.{ending}")


STATED = {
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
UNSTATED = {
    "(chain, draw, variable)": lambda draws, shapes, folder: draws,
    "(draw, chain, variable)": lambda draws, shapes, folder: draws.transpose(1, 0, 2),
    "(draw, variable, chain)": lambda draws, shapes, folder: draws.transpose(1, 2, 0),
    "(chain, variable, draw)": lambda draws, shapes, folder: draws.transpose(0, 2, 1),
    "rows in turns": lambda draws, shapes, folder: in_turns(draws),
    "rows end to end": lambda draws, shapes, folder: np.vstack(draws),
    "a dictionary by chain": lambda draws, shapes, folder: parameters(draws, shapes),
    "a flat dictionary": lambda draws, shapes, folder: parameters(np.vstack(draws), shapes),
    "a frame in turns": lambda draws, shapes, folder: table(in_turns(draws)),
    "a frame side by side": lambda draws, shapes, folder: side_by_side(draws, "X"),
    "a file of one array": lambda draws, shapes, folder: from_file(
        folder, "npy", lambda path: np.save(path, draws.transpose(1, 0, 2))
    ),
    "a file of parameters": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **parameters(draws, shapes))
    ),
    "a file of flat parameters": lambda draws, shapes, folder: from_file(
        folder, "npz", lambda path: np.savez(path, **parameters(np.vstack(draws), shapes))
    ),
}

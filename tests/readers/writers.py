"""One run and one matrix, written as each program writes them."""

import json
import zipfile

import h5py
import numpy as np
import pandas as pd
import scipy.sparse

NAMES = ("rate", "gain", "lag")
MATRIX = np.array([[0.5, 0.12, -0.05], [0.12, 1.8, 0.2], [-0.05, 0.2, 1.25]])


def make_draws(seed=0, n_chains=2, n_draws=40):
    shape = (n_chains, n_draws)
    return np.random.default_rng(seed).multivariate_normal([1, -2, 4], MATRIX, shape).round(5)


def log_density(draws):
    centred = draws - [1, -2, 4]
    return (-np.sum(centred @ np.linalg.inv(MATRIX) * centred, axis=-1) / 2).round(4)


def leapfrogs(draws):
    return 1 + 2 * (np.abs(draws[..., 0] * 1000).astype(int) % 4)


def rows(*columns, mark=","):
    table = np.column_stack(columns).tolist()
    return "".join(mark.join(f"{x:.10g}" for x in row) + "\n" for row in table)


def each_chain(name, text):
    def write(folder, draws):
        paths = [folder / name.format(number + 1) for number in range(len(draws))]
        for path, chain in zip(paths, draws, strict=True):
            path.write_text(text(chain))
        return paths

    return write


def one_file(name, save):
    def write(folder, draws):
        save(folder / name, draws)
        return [folder / name]

    return write


def stan(settings, marker):
    def text(chain):
        def lines(part):
            return rows(log_density(part), leapfrogs(part), part)

        header = f"# stan_version_major = 2\n{settings}lp__,n_leapfrog__,rate,gain,lag\n"
        return header + lines(chain[:5] + 500) + marker + lines(chain) + "# \n#  Elapsed Time\n"

    return each_chain("output_{}.csv", text)


def frame(draws, chain="chain", draw="draw", first=0):
    index = np.indices(draws.shape[:2]).reshape(2, -1) + first
    columns = {chain: index[0], draw: index[1]} | dict(
        zip(NAMES, draws.reshape(-1, 3).T, strict=True)
    )
    return pd.DataFrame(columns)


def turing(path, draws):
    internals = {"lp": log_density(draws).ravel(), "n_steps": leapfrogs(draws).ravel()}
    internals |= {"is_accept": "true", "hamiltonian_energy": -internals["lp"] + 1}
    frame(draws, draw="iteration", first=1).assign(**internals).to_csv(path, index=False)


def coda(folder, draws):
    n = draws.shape[1]
    index = "".join(f"{name} {at * n + 1} {at * n + n}\n" for at, name in enumerate(NAMES))
    (folder / "CODAindex.txt").write_text(index)
    write = each_chain(
        "CODAchain{}.txt", lambda c: rows(np.tile(np.arange(n) + 101, 3), c.T.ravel(), mark="  ")
    )
    return [*write(folder, draws), folder / "CODAindex.txt"]


def phylogenetic(top):
    def text(chain):
        body = rows(1000 * np.arange(len(chain)), log_density(chain), chain, mark="\t")
        return f"{top}\trate\tgain\tlag\t\n" + body.replace("\n", "\t\n")

    return each_chain("run{}.log", text)


def cosmosis(path, draws):
    turns = draws.transpose(1, 0, 2).reshape(-1, 3)
    header = "#" + "\t".join(f"p--{name}" for name in NAMES) + "\tp--extra\tpost\n"
    settings = f"#sampler=emcee\n#n_varied=3\n#walkers={len(draws)}\n"
    path.write_text(
        header + settings + rows(turns, turns[:, 0] ** 3, log_density(turns), mark="\t")
    )


def nonmem(chain):
    kept = np.vstack([chain[:2] + 500, chain, chain[:1] * 0])
    body = rows([-2, -1, *range(1, len(chain) + 1), -1e9], kept, log_density(kept), mark="  ")
    return "TABLE NO. 1: MCMC Bayesian Analysis\n ITERATION rate gain lag MCMCOBJ\n" + body


def netcdf(path, draws):
    with h5py.File(path, "w") as file:
        for at, name in enumerate(NAMES):
            file[f"posterior/{name}"] = draws[..., at]
            file[f"warmup_posterior/{name}"] = draws[..., at] + 500
        file["sample_stats/n_steps"] = leapfrogs(draws)


def posteriordb(path, draws):
    chains = [dict(zip(NAMES, chain.T.tolist(), strict=True)) for chain in draws]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("draws.json", json.dumps(chains))


def records(path, draws):
    np.save(path, np.rec.fromarrays(draws.transpose(2, 0, 1), names=NAMES))


def rds(path, draws):
    import rdata

    rdata.write_rds(path, frame(draws, ".chain", ".iteration", 1).astype(float))


TEXT_RUNS = {
    "stan": stan("#   save_warmup = true\n", "# Adaptation terminated\n# Step size = 0.7\n"),
    "stan, unadapted": stan("# num_warmup = 5\n# save_warmup = 1\n", ""),
    "turing": one_file("chain.csv", turing),
    "coda": coda,
    "beast": phylogenetic("# BEAST v1.10\nstate\tposterior"),
    "mrbayes": phylogenetic("[ID: 123]\nGen\tLnL"),
    "revbayes": phylogenetic("Iteration\tPosterior"),
    "cosmosis": one_file("chain.txt", cosmosis),
    "nonmem": each_chain("run{}.ext", nonmem),
    "posterior": one_file("a.csv", lambda path, d: frame(d, ".chain", ".draw", 1).to_csv(path)),
    "by draw": one_file(
        "a.csv",
        lambda path, d: frame(d).sort_values("draw", kind="stable").to_csv(path, index=False),
    ),
    "counter alone": one_file(
        "a.csv", lambda p, d: frame(d, draw="tick").iloc[:, 1:].to_csv(p, index=False)
    ),
    "long": one_file(
        "a.csv", lambda p, d: frame(d).melt(["chain", "draw"], var_name="Parameter").to_csv(p)
    ),
}
RUNS = TEXT_RUNS | {
    "netcdf": one_file("fit.nc", netcdf),
    "posteriordb": one_file("draws.json.zip", posteriordb),
    "numpyro": one_file(
        "a.npz", lambda p, d: np.savez(p, **dict(zip(NAMES, d.transpose(2, 0, 1), strict=True)))
    ),
    "records": one_file("a.npy", records),
    "parquet": one_file("a.parquet", lambda path, draws: frame(draws).to_parquet(path)),
    "rds": one_file("a.rds", rds),
}


def triangle(matrix, label, mark=" "):
    return "".join(
        label(at) + rows(row[None, : at + 1], mark=mark) for at, row in enumerate(matrix)
    )


def labelled(matrix, columns=slice(None), label="{}", mark=" "):
    pairs = zip(NAMES, matrix[:, columns], strict=True)
    return "".join(label.format(name) + mark + rows(row[None], mark=mark) for name, row in pairs)


def admb(matrix):
    std = np.sqrt(np.diag(matrix))
    body = triangle(matrix / np.outer(std, std), lambda at: f" {at + 1} {NAMES[at]} 0 {std[at]} ")
    return (
        " The logarithm of the determinant of the hessian = 1\n index name value std.dev\n" + body
    )


TEXT_MATRICES = {
    "metric": lambda m: json.dumps({"stepsize": 0.5, "inv_metric": m.tolist()}),
    "json": lambda m: json.dumps({"fit": {"n": 3, "cov": m.tolist(), "mean": [0, 0, 0]}}),
    "pandas json": lambda m: pd.DataFrame(m, NAMES, NAMES).to_json(),
    "size first": lambda m: "3\n" + rows(m.ravel()),
    "size on one line": lambda m: rows(np.append(3, m)[None], mark=" "),
    "flat": lambda m: rows(m.ravel()),
    "triplets": lambda m: rows(*np.add(np.tril_indices(3), 1), m[np.tril_indices(3)], mark=" "),
    "fortran": lambda m: "".join("".join(f"{x:15.8E}" for x in row) + "\n" for row in m),
    "print": str,
    "repr": repr,
    "stata": lambda m: (
        "symmetric e(V)[3,3]\n  rate gain lag\n" + triangle(m, lambda at: NAMES[at] + " ")
    ),
    "stata table": lambda m: (
        " e(V) | rate gain lag\n---+---\n" + triangle(m, lambda at: f" {NAMES[at]} | ")
    ),
    "r": lambda m: f"  rate gain\n{labelled(m, slice(2))}  lag\n{labelled(m, slice(2, 3))}",
    "nonmem": lambda m: "TABLE NO. 1: FO\n NAME rate gain lag\n" + labelled(m),
    "sas": lambda m: (
        "_TYPE_,_NAME_,rate,gain,lag\nPARMS,,0,0,0\n" + labelled(m, label="COV,{}", mark=",")
    ),
    "admb": admb,
    "octave": lambda m: "# name: S\n# type: matrix\n# rows: 3\n# columns: 3\n" + rows(m, mark=" "),
    "market": lambda m: "%%MatrixMarket matrix array real general\n3 3\n" + rows(m.ravel()),
}


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            if scipy.sparse.issparse(value):
                node = file.create_group(name)
                node.update(data=value.data, ir=value.indices, jc=value.indptr)
                node.attrs["MATLAB_sparse"] = value.shape[0]
            elif name == "names":
                codes = [np.uint16([[ord(letter)] for letter in text]) for text in value]
                cells = [file.create_dataset(f"#refs#/{at}", data=c) for at, c in enumerate(codes)]
                node = file.create_dataset(name, data=[c.ref for c in cells], dtype=h5py.ref_dtype)
            else:
                node = file.create_dataset(name, data=np.atleast_2d(value).T)
            node.attrs["MATLAB_class"] = np.bytes_("cell" if name == "names" else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")

"""Stated axes give the same run from every container, and nothing is left out in silence."""

import itertools
import json

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io

import samplerzoo as sz
from tests.autoregressions import autoregression
from tests.readers.writers import save_v73
from tests.runs.layouts import parameters

USUAL = ("chain", "draw", "variable")
ORDERS = [
    axes for count in (1, 2, 3) for axes in itertools.permutations(USUAL, count) if "draw" in axes
]


def save_hdf5(path, arrays):
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values.astype("S") if name == "names" else values


def save_mat(path, arrays, **options):
    cells = {"names": arrays["names"].astype(object)} if "names" in arrays else {}
    scipy.io.savemat(path, arrays | cells, **options)


WRITERS = {
    "run.npz": lambda path, arrays: np.savez(path, **arrays),
    "rows.mat": save_mat,
    "columns.mat": lambda path, arrays: save_mat(path, arrays, oned_as="column"),
    "v73.mat": save_v73,
    "run.h5": save_hdf5,
    "run.json": lambda path, one: path.write_text(json.dumps({k: one[k].tolist() for k in one})),
}


def saved(path, write, *contents, **options):
    write(path, *contents, **options)
    return path


def arranged(array, axes):
    """Give a (chain, draw, …) array these leading axes. A scalar has none for its variables."""
    present = [name for name in axes if USUAL.index(name) < array.ndim]
    if "chain" not in axes:
        return np.moveaxis(array[0], 0, present.index("draw"))
    return np.moveaxis(array, [0, 1], [present.index("chain"), present.index("draw")])


def containers(draws, shapes, names, axes, folder):
    """Yield each way to hold the run, with the names that it should come back under."""
    arrays = {name: arranged(one, axes) for name, one in parameters(draws, shapes).items()}
    yield "dictionary", arrays, names
    for file, write in WRITERS.items():
        yield file, saved(folder / file, write, arrays), names
    if axes == ("draw",):
        frame = pd.DataFrame(draws[0], columns=names)
        yield "frame", frame, names
        yield "csv", saved(folder / "run.csv", frame.to_csv), names
    if "variable" not in axes:
        return
    whole = arranged(draws, axes)
    yield "array", whole, None
    yield "npy", saved(folder / "run.npy", np.save, whole), None
    for file, write in WRITERS.items():
        contents = {"samples": whole, "names": np.array(names)}
        yield f"one array in {file}", saved(folder / file, write, contents), names


def tables(draws, names, axes, folder):
    """Yield the same for a table for each chain, with the axes of one table."""
    chains = [arranged(chain[None], axes) for chain in draws]
    frames = [pd.DataFrame(one).set_axis(names, axis=axes.index("variable")) for one in chains]
    yield "list of arrays", chains, None
    yield "list of frames", frames, names
    if len(frames) == 1:
        yield "frame", frames[0], names
    for kind, write, expected in [
        ("csv", lambda path, frame: frame.to_csv(path), names),
        ("titled.csv", lambda path, frame: frame.to_csv(path, index_label="index"), names),
        ("txt", lambda path, frame: np.savetxt(path, frame), None),
        ("json", lambda path, frame: frame.to_json(path, double_precision=15), names),
    ]:
        if kind != "titled.csv" or axes[0] == "variable":
            files = [saved(folder / f"{at}.{kind}", write, one) for at, one in enumerate(frames)]
            yield kind, files, expected


@pytest.mark.parametrize("axes", ORDERS, ids=",".join)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, 12))]
)
def test_the_same_draws_load_equal_from_every_container(axes, seed, tmp_path):
    rng = np.random.default_rng([seed, ORDERS.index(axes)])
    entries = [(), (int(rng.integers(2, 5)),), [(), (3,), (2, 3)][rng.integers(3)]]
    if "variable" in axes[:-1]:  # which leaves no place for a matrix's second axis
        entries[2] = entries[2][:1]
    shapes = {name: entries[at] for name, at in zip("zam", rng.permutation(3), strict=True)}
    names = tuple(
        f"{name}[{','.join(map(str, at))}]" if at else name
        for name, shape in shapes.items()
        for at in np.ndindex(shape)
    )
    # Chains, draws and entries may be equally many, so that no length gives the order away.
    size = (rng.choice([1, 3, 4, 30]), rng.choice([30, 75]), len(names))
    draws = autoregression(0.5, size, seed) + rng.normal(size=(size[0], 1, size[2]))
    run = draws if "chain" in axes else draws[:1]
    cases = [(run, containers(run, shapes, names, axes, tmp_path))]
    if set(axes) == {"draw", "variable"}:
        cases += [(some, tables(some, names, axes, tmp_path)) for some in (draws[:1], draws[:3])]
    for expected, held in cases:
        for kind, given, expected_names in held:
            trace = sz.load_trace(given, axes=axes)
            np.testing.assert_allclose(trace.draws, expected, atol=1e-12, err_msg=kind)
            assert (trace.names, trace.origin.remarks) == (expected_names, ()), kind


DRAWS = autoregression(0.5, (1, 500, 4), 0)
RUN = {"beta": DRAWS[0, :, :3], "mu": DRAWS[0, :, 3]}
NAMES = ("beta[0]", "beta[1]", "beta[2]", "mu")


@pytest.fixture(params=WRITERS)
def stored(request, tmp_path):
    return lambda arrays: saved(tmp_path / request.param, WRITERS[request.param], arrays)


@pytest.mark.parametrize("names", ["a", "ab"])
def test_scalars_alone_are_not_one_draw(stored, names):
    trace = sz.load_trace(stored(dict(zip(names, DRAWS[0].T, strict=False))), axes="draw")
    np.testing.assert_array_equal(trace.draws, DRAWS[..., : len(names)])
    assert trace.names == tuple(names)


def test_truth_values_are_a_parameter(stored):
    trace = sz.load_trace(stored(RUN | {"on": RUN["mu"] > 0.5}), axes="draw")
    np.testing.assert_array_equal(trace.draws[0, :, -1], RUN["mu"] > 0.5)


@pytest.mark.parametrize("is_in_memory", [True, False])
def test_an_array_that_does_not_fit_is_named_with_the_way_to_leave_it_out(stored, is_in_memory):
    arrays = RUN | {"design": np.ones((50, 3))}
    given = arrays if is_in_memory else stored(arrays)
    with pytest.raises(sz.InvalidArgumentError, match=r"'design'.*\(50, 3\).*--exclude design "):
        sz.load_trace(given, axes="draw")
    assert sz.load_trace(given, axes="draw", exclude="design").names == NAMES
    with pytest.raises(sz.InvalidArgumentError, match="desing"):
        sz.load_trace(given, axes="draw", exclude="design,desing")


def test_a_small_table_is_not_taken_for_the_run_of_scalars_beside_it(stored):
    path = stored({"a": DRAWS[0, :, 0], "b": DRAWS[0, :, 1], "design": DRAWS[0, :50]})
    with pytest.raises(sz.InvalidArgumentError, match="--exclude design "):
        sz.load_trace(path, axes="draw")


@pytest.mark.parametrize("arrays", [RUN, {"beta": RUN["beta"]}])
def test_what_is_left_out_is_a_warning_if_it_could_be_draws(stored, arrays):
    path, names = stored(arrays | {"tau": DRAWS[0, 1:, 0] ** 2}), NAMES[: 2 + len(arrays)]
    with pytest.warns(sz.SamplerZooWarning, match="could be draws.*tau.*--exclude tau "):
        assert sz.load_trace(path, axes="draw").names == names
    assert sz.load_trace(path, axes="draw", exclude="tau").names == names
    path = stored(arrays | {"observed": np.arange(50.0)})
    assert "observed" in sz.load_trace(path, axes="draw").origin.remarks[0]


def test_so_is_a_row_of_matlabs_when_no_axes_are_stated(tmp_path):
    path = saved(tmp_path / "run.mat", save_mat, RUN)
    with pytest.warns(sz.SamplerZooWarning, match=r"could be draws.*mu \(1 × 500\)"):
        sz.load_trace(path)
    assert sz.load_trace(path, variable="beta").draws.shape == (1, 500, 3)


def test_stored_names_stay_with_their_array_beside_another(stored):
    path = stored(RUN | {"names": np.array(["x", "y", "z"])})
    assert sz.load_trace(path, axes="draw,variable").names == ("x", "y", "z", "mu")


def test_a_row_for_each_variable_may_hold_more_draws_than_the_limit_on_dimensions(tmp_path):
    path = saved(tmp_path / "run.csv", pd.DataFrame(DRAWS[0].T, NAMES).to_csv)
    with sz.limits(max_dim=4):
        np.testing.assert_allclose(sz.load_trace(path, axes="variable,draw").draws, DRAWS)
    with sz.limits(max_dim=3), pytest.raises(sz.LimitError):
        sz.load_trace(path, axes="variable,draw")


def test_the_frames_of_a_list_are_matched_by_name_and_put_in_order():
    draws = DRAWS.reshape(2, 250, 4)
    first, second = (pd.DataFrame(chain, columns=NAMES).rename_axis("draw") for chain in draws)
    frames = [first, second.iloc[::-1, ::-1]]
    np.testing.assert_array_equal(sz.load_trace(frames).draws, draws)
    assert sz.score(frames).names == sz.Gaussian.from_samples(frames).names == NAMES


def test_a_doubt_about_the_axes_begins_with_the_remedy():
    with pytest.warns(sz.SamplerZooWarning, match=r"^State the axes, as in --axes draw \(axes="):
        sz.score({"beta": RUN["beta"] + [0, 5, 10]})

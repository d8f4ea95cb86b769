import gzip
import io
import struct
import sys
import tracemalloc
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import samplerzoo as sz
from tests.readers.writers import save_v73
from tests.support import assert_close

MATRIX = np.array([[4.0, 1.5, 0], [1.5, 2.0, 0.5], [0, 0.5, 1.0]])
RNG = np.random.default_rng(0)
MODEL = {"A": RNG.normal(size=(5, 3)), "C": MATRIX, "sigma_h": 0.5, "h": RNG.normal(size=5)}


def save_workbook(path, variables):
    with pd.ExcelWriter(path, engine="openpyxl") as writer:
        for name, value in variables.items():
            frame = pd.DataFrame(np.atleast_1d(value))
            frame.to_excel(writer, sheet_name=name, startrow=2, startcol=1)


WRITERS = {
    "data.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "v5.mat": lambda path, variables: scipy.io.savemat(path, variables, do_compression=True),
    "v4.mat": lambda path, variables: scipy.io.savemat(path, variables, format="4"),
    "v73.mat": save_v73,
    "book.xlsx": save_workbook,
}


@pytest.fixture(params=WRITERS)
def write(request, tmp_path):
    def writer(**variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return writer


def test_each_kind(write):
    assert_close(sz.load_target(write(X=MATRIX)).covariance, MATRIX)
    assert_close(sz.load_target(write(X=MATRIX), "precision").precision, MATRIX)
    assert_close(sz.load_target(write(X=MODEL["A"]), "samples").covariance, np.cov(MODEL["A"].T))
    expected = sz.LinearGaussianModel(MODEL["A"], MATRIX, 0.5).posterior(MODEL["h"])
    posterior = sz.load_target(write(**MODEL), "model")
    assert_close(posterior.covariance, expected.covariance)
    assert_close(posterior.mean, expected.mean)


def test_two_candidates_are_named_and_never_guessed(write):
    path = write(C=np.eye(3), Sigma=MATRIX, mu=[1.0, 2, 4])
    with pytest.raises(sz.InvalidTargetError, match="C.*Sigma.*--variable"):
        sz.load_target(path)
    with pytest.raises(sz.InvalidArgumentError, match="Did you mean 'Sigma'"):
        sz.load_target(path, variable="sigma")
    target = sz.load_target(path, variable="Sigma", mean_variable="mu")
    assert_close(target.covariance, MATRIX)
    assert target.mean.tolist() == [1, 2, 4]


def test_a_file_cut_short(write):
    path = write(X=MATRIX)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(sz.InvalidTargetError, match="damaged"):
        sz.load_target(path)


@pytest.mark.parametrize("name", ["data.npz", "v5.mat", "v73.mat"])
def test_labels_and_bystanders(tmp_path, name):
    WRITERS[name](tmp_path / name, {"X": MATRIX, "n": 3, "v": [1, 2], "names": ["a", "bb", "c"]})
    assert sz.load_target(tmp_path / name).names == ("a", "bb", "c")


@pytest.mark.parametrize("name", ["v5.mat", "v73.mat"])
def test_sparse_matlab(tmp_path, name):
    WRITERS[name](tmp_path / name, {"Q": scipy.sparse.csc_array(MATRIX)})
    assert_close(sz.load_target(tmp_path / name).covariance, MATRIX)


@pytest.mark.parametrize("form", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market(tmp_path, form, symmetry):
    path = tmp_path / "m.mtx"
    scipy.io.mmwrite(path, form(MATRIX), symmetry=symmetry)
    assert_close(sz.load_target(path).covariance, MATRIX)
    path.write_bytes(gzip.compress(path.read_text().replace("\n", "\r\n").encode("utf-16")))
    assert_close(sz.load_target(path).covariance, MATRIX)


@pytest.mark.parametrize(
    ("entries", "message"),
    [("1 1 2,5\n2 2 1\n2 1 0\n1 2 0", "Line 3"), ("1 1 2\n2 2 3\n2 1 1\n1 2 1", "twice")],
)
def test_matrix_market_is_not_misread(tmp_path, entries, message):
    path = tmp_path / "m.mtx"
    path.write_text(f"%%MatrixMarket matrix coordinate real symmetric\n2 2 4\n{entries}\n")
    with pytest.raises(sz.InvalidTargetError, match=message):
        sz.load_target(path)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "x.npy", MATRIX.astype(object))
    with pytest.raises(sz.InvalidTargetError, match="never unpickled"):
        sz.load_target(tmp_path / "x.npy")


@pytest.mark.parametrize(("name", "package"), [("v73.mat", "h5py"), ("book.xlsx", "openpyxl")])
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, package):
    WRITERS[name](tmp_path / name, {"X": MATRIX})
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(sz.MissingExtraError, match=f"pip install {package}"):
        sz.load_target(tmp_path / name)


def claim_npy(path):
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 4000)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)


def claim_npz(path):
    claim_npy(path)
    header = path.read_bytes()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("X.npy", header)


def claim_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("X", (10**6, 10**6), "f8", chunks=(10, 10))


def claim_mat(path):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"X": np.eye(7)})
    small, huge = (np.int32([size, size]).tobytes() for size in (7, 10**6))
    path.write_bytes(buffer.getvalue().replace(small, huge))


def claim_market(sizes):
    banner = "%%MatrixMarket matrix coordinate real general"
    return lambda path: path.write_text(f"{banner}\n{sizes}\n1 1 1\n")


def element(kind, data, extra=0):
    return struct.pack("<II", kind, len(data) + extra) + data + b"\0" * (-len(data) % 8)


def array_header(kind, shape, name):
    flags, sizes = struct.pack("<II", kind, 0), struct.pack("<ii", *shape)
    return element(6, flags) + element(5, sizes) + element(1, name)


def claim_in_a_cell(path):
    inner = element(14, array_header(6, (10**5, 10**5), b"") + element(9, b""))
    path.write_bytes(
        b"MATLAB".ljust(124) + b"\0\1IM" + element(14, array_header(1, (1, 1), b"names") + inner)
    )


def claim_arviz(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("posterior/x", (4, 10**6, 4000), "f8", chunks=(1, 10, 10))
        file.create_dataset("D", (10**6, 10**6), "f8", chunks=(10, 10))


@pytest.mark.parametrize("kind", ["covariance", "samples"])
@pytest.mark.parametrize(
    "claim",
    [
        claim_npy,
        claim_npz,
        claim_hdf5,
        claim_mat,
        claim_market("1000000 1000000 1"),
        claim_market("3 3 100000000000"),
        lambda path: path.write_text("1," * 9000),
        lambda path: path.write_bytes(gzip.compress((b"0.5," * 5999 + b"1\n") * 200, 1)),
        claim_in_a_cell,
        claim_arviz,
    ],
)
def test_a_huge_claim_is_refused_before_allocation(tmp_path, claim, kind):
    claim(tmp_path / "small")
    tracemalloc.start()
    with pytest.raises(sz.LimitError, match="--max-"):
        sz.load_target(tmp_path / "small", kind)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e7


def test_limits_can_be_changed_for_a_block(tmp_path, small):
    np.save(tmp_path / "x.npy", MATRIX)
    (tmp_path / "x.gz").write_bytes(gzip.compress(b"1" + b" " * 10**5))
    with sz.limits(max_dim=2), pytest.raises(sz.LimitError, match="3 dimensions"):
        sz.load_target(tmp_path / "x.npy")
    with sz.limits(max_file_bytes=100), pytest.raises(sz.LimitError, match="The file"):
        sz.load_target(tmp_path / "x.npy")
    with sz.limits(max_file_bytes=1000), pytest.raises(sz.LimitError, match="Unpacked"):
        sz.load_target(tmp_path / "x.gz")
    assert sz.load_target(tmp_path / "x.gz").dim == 1
    with pytest.raises(sz.LimitError, match="stream"):
        sz.build("gibbs", small).simulate(1e12)
    with pytest.raises(sz.LimitError, match="dimensions"):
        sz.Gaussian(scipy.sparse.eye_array(10**6))


def test_uneven_variances_are_pointed_out(tmp_path):
    np.save(tmp_path / "x.npy", np.diag([1e-20, 1]))
    with pytest.warns(sz.SamplerZooWarning, match="--standardize"):
        sz.load_target(tmp_path / "x.npy")
    assert_close(sz.load_target(tmp_path / "x.npy", standardize=True).covariance, np.eye(2))


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("coordinate integer symmetric\n2 2 3\n1 1 2.9\n2 1 0.9\n2 2 1e1", [[2.9, 0.9], [0.9, 10]]),
        ("array real general\n1 1\n0.25+101", [[2.5e100]]),
        ("array real symmetric\n2 2\n4D0 1\n3", [[4, 1], [1, 3]]),
        ("coordinate real general\n2 2 2\n1 1.5 3\n2 2 7", "whole numbers"),
        ("array real symmetric\n2 2\n4\n1", "promises 3"),
    ],
)
def test_matrix_market_is_read_as_written(tmp_path, body, expected):
    (tmp_path / "m").write_text(f"%%MatrixMarket matrix {body}\n")
    if isinstance(expected, str):
        with pytest.raises(sz.InvalidTargetError, match=expected):
            sz.load_target(tmp_path / "m")
    else:
        assert sz.load_target(tmp_path / "m").covariance.tolist() == expected


def test_a_workbooks_numbers_have_no_decimal_mark_and_other_sheets_no_say(tmp_path):
    workbook = openpyxl.Workbook()
    workbook.active.append([2.125, 0])
    workbook.active.append([0, "1,5"])
    workbook.create_sheet("notes").append(["n", "1,234"])
    workbook.save(tmp_path / "a.xlsx")
    for decimal in (None, ","):
        target = sz.load_target(tmp_path / "a.xlsx", variable="Sheet", decimal=decimal)
        assert target.covariance.tolist() == [[2.125, 0], [0, 1.5]]


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'<row r="2"', b'<row r="2000000000"'), (b"</row>", b"<c/>" * 20_000 + b"</row>")],
    ids=["rows", "columns"],
)
def test_a_sheet_beyond_excels_own_limits(tmp_path, old, new):
    pd.DataFrame(MATRIX).to_excel(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as whole,
        zipfile.ZipFile(tmp_path / "b", "w") as edited,
    ):
        for name in whole.namelist():
            edited.writestr(name, whole.read(name).replace(old, new))
    with pytest.raises(sz.LimitError, match="Excel's limit"):
        sz.load_target(tmp_path / "b")


def test_what_cannot_be_read_does_not_hide_the_matrix_beside_it(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"C": MATRIX})
    string = element(6, struct.pack("<II", 17, 0)) + element(1, b"note") + element(1, b"MCOS")
    with (tmp_path / "a.mat").open("ab") as file:
        file.write(element(14, string))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update({"deep/C": MATRIX, "none": h5py.Empty("f8"), "type": np.dtype("f8")})
        file["deep/loop"], file["away"] = file["deep"], h5py.ExternalLink("other.h5", "/")
    for name in ("a.mat", "a.h5"):
        assert_close(sz.load_target(tmp_path / name).covariance, MATRIX)


def test_nesting_is_limited(tmp_path):
    data = b"1"
    for _ in range(4):
        data = gzip.compress(data)
    for content in (data, b"[" * 10**5, b'{"a":' * 40 + b"[1]" + b"}" * 40):
        (tmp_path / "deep").write_bytes(content)
        with pytest.raises(sz.LimitError, match="deep"):
            sz.load_target(tmp_path / "deep")


def test_running_out_of_memory_is_not_called_damage(tmp_path, monkeypatch):
    def exhaust(*args, **kwargs):
        raise MemoryError

    np.save(tmp_path / "x.npy", MATRIX)
    monkeypatch.setattr(np.lib.format, "read_array", exhaust)
    with pytest.raises(sz.LimitError, match="memory"):
        sz.load_target(tmp_path / "x.npy")

import contextlib
import gzip
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from tests.support import assert_close

MATRIX = np.array([[4.0, 1.5, -0.25], [1.5, 2.0, 0.5], [-0.25, 0.5, 1.0]])
NAMES = ("a", "b", "c")
PLAIN = "4,1.5,-0.25\n1.5,2,0.5\n-0.25,0.5,1\n"
LABELLED = ",a,b,c\na,4,1.5,-0.25\nb,1.5,2,0.5\nc,-0.25,0.5,1\n"
FRAME = pd.DataFrame(MATRIX, NAMES, NAMES)
NUMBERED = pd.DataFrame(MATRIX)
DRAWS = np.random.default_rng(0).normal(size=(12, 3))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "table.anything"

    def write_and_load(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sz.load_target(path, **options)

    return write_and_load


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (PLAIN, None),
        (PLAIN.strip(), None),
        *((PLAIN.replace(",", mark), None) for mark in ("\t", ";", "|", " ", ", ", " \t  ")),
        *((PLAIN.replace("\n", end), None) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n")),
        *((PLAIN.replace(",", mark).replace(".", ","), None) for mark in ";\t "),
        ('4,"1,5","-0,25"\n"1,5",2,"0,5"\n"-0,25","0,5",1', None),
        ("4D0 1.5E+00 −.25\n+1.5 2. 50%\n-2.5d-1 0.5 1 # the last row", None),
        *((f"{title}\n\n{PLAIN}", None) for title in ("# note", "% note", "My matrix", "Run, 7")),
        (PLAIN + "Source: a survey\n", None),
        ("4\n1.5,2\n-0.25,0.5,1", None),
        ("4,,\n1.5,2,\n-0.25,0.5,1", None),
        ("4,NA,NA\n1.5,2,NA\n-0.25,0.5,1", None),
        ("4,1.5,-0.25\n,2,0.5\n,,1", None),
        ("4 1.5 -0.25\n  2 0.5\n    1", None),
        (gzip.compress(PLAIN.encode(), mtime=0), None),
        (LABELLED, NAMES),
        ("a,b,c\n" + PLAIN, NAMES),
        ("# a, b, c\n" + PLAIN.replace(",", " "), NAMES),
        ("Posterior covariance, fitted 2024\n,,,\n" + LABELLED, NAMES),
        ("sep=;\n" + LABELLED.replace(",", ";"), NAMES),
        ("Title\n" + "".join(f",,{line}\n" for line in LABELLED.splitlines()), NAMES),
        (",a,b,c\na,4\nb,1.5,2\nc,-0.25,0.5,1", NAMES),
        ("a,4\nb,1.5,2\nc,-0.25,0.5,1", NAMES),
        (",a,b,c\na,4,1.5,-0.25\nb,,2,0.5\nc,,,1", NAMES),
        (FRAME.to_csv(quoting=2), NAMES),
        (FRAME.iloc[:, ::-1].to_csv(), NAMES),
        (FRAME.assign(name=NAMES).to_csv(index=False), NAMES),
        (FRAME.to_csv(header=False), NAMES),
        (FRAME.to_csv(index_label="name"), NAMES),
        (FRAME.to_csv(sep=" ", index_label=False, quoting=2), NAMES),
        (FRAME.to_csv(sep=";", decimal=","), NAMES),
        (FRAME.rename_axis("name").to_string(), NAMES),
        (FRAME.reset_index(drop=True).to_csv(), NAMES),
        (NUMBERED.to_csv(), ("0", "1", "2")),
        (NUMBERED.to_csv(index=False), ("0", "1", "2")),
        (NUMBERED.to_csv(header=False), ("0", "1", "2")),
        (NUMBERED.to_csv(index_label="id"), ("0", "1", "2")),
        (NUMBERED.to_string(), ("0", "1", "2")),
        *(
            (pd.DataFrame(MATRIX, names, names).to_csv(sep=mark), names)
            for names in [
                ("x 1", "x 2", "x 3"),
                ("b[1,1]", "b;2", 'say "hi"'),
                ("%fat", "# of birds", "inf"),
                ("NA", "2", "3"),
                ("7203", "6758", "AAPL"),
            ]
            for mark in ",\t"
        ),
        *(
            (LABELLED.replace("a", "µé").encode(encoding), ("µé", "b", "c"))
            for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
    ],
)
def test_the_same_matrix_as_people_save_it(load, content, names):
    target = load(content)
    np.testing.assert_array_equal(target.covariance, MATRIX)
    assert target.names == names


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("2.5", [[2.5]]),
        (",0\n0,2.5", [[2.5]]),
        ("x\n2.5", [[2.5]]),
        ("1,2\n2,5", [[1, 2], [2, 5]]),
        ("1\n1,2", [[1, 1], [1, 2]]),
        ("0,1\n4,1\n1,2", [[4, 1], [1, 2]]),
        ("1.234,5;1\n1;2.000", [[1234.5, 1], [1, 2000]]),
        ('"1,234.5",1\n1,"2,000"', [[1234.5, 1], [1, 2000]]),
        ("2,000;1,000\n1,000;2,000", [[2, 1], [1, 2]]),
        ("2.000 1.000\n1.000 2.000", [[2, 1], [1, 2]]),
    ],
)
def test_small_tables(load, content, expected):
    np.testing.assert_array_equal(load(content).covariance, expected)


def test_fractions_as_labels_are_pointed_out(load):
    text = pd.DataFrame(MATRIX, [0.5, 1.5, 7], [0.5, 1.5, 7]).to_csv()
    with pytest.warns(sz.SamplerZooWarning, match="read as labels"):
        assert load(text).names == load(text, header=True).names == ("0.5", "1.5", "7.0")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (LABELLED.replace("c\n", "c\n,kg,kg,m\n", 1), "taken from line 1"),
        (FRAME.assign(remark="checked").to_csv(), "Column 5 holds words"),
    ],
)
def test_what_is_passed_over_is_pointed_out(load, text, note):
    with pytest.warns(sz.SamplerZooWarning, match=note):
        target = load(text)
    assert (target.names, target.covariance.tolist()) == (NAMES, MATRIX.tolist())


def test_a_code_page_is_guessed_aloud_or_named(load):
    with pytest.warns(sz.SamplerZooWarning, match="--encoding"):
        assert load(LABELLED.replace("a", "é").encode("cp1252")).names[0] == "é"
    assert load(LABELLED.replace("a", "ж").encode("cp1251"), encoding="cp1251").names[0] == "ж"


@pytest.mark.parametrize("columns", [NAMES, None])
@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_draws_from_pandas(load, columns, header, index):
    text = pd.DataFrame(DRAWS, columns=columns).to_csv(header=header, index=index)
    assert_close(load(text, kind="samples").covariance, np.cov(DRAWS.T))


def test_draws_from_stan(load):
    frame = pd.DataFrame(DRAWS, columns=NAMES).assign(lp__=-(DRAWS[:, 0] ** 2), chain=1)
    header, body = frame.to_csv(index=False).split("\n", 1)
    target = load(f"# model\n{header}\n# adapted\n# 1, 2, 3\n{body}# done\n", kind="samples")
    assert_close(target.mean, DRAWS.mean(axis=0))
    assert target.names == NAMES


def test_what_is_ambiguous_is_asked(load):
    grouped = "2,000\t1,000\n1,000\t2,000"
    with pytest.raises(sz.InvalidTargetError, match="'2,000'.*2000 or 2.*--decimal"):
        load(grouped)
    assert [load(grouped, decimal=mark).covariance[0, 0] for mark in ".,"] == [2000, 2]
    counts = "0,1\n5,2\n3,9\n4,4"
    with pytest.raises(sz.InvalidTargetError, match="--header or --no-header"):
        load(counts, kind="samples")
    assert [load(counts, kind="samples", header=h).mean[0] for h in (True, False)] == [4, 3]


@pytest.mark.parametrize(
    ("content", "kind", "message"),
    [
        ("", "covariance", "no table"),
        ("just\nwords", "covariance", "no table"),
        (bytes(range(256)), "covariance", "binary"),
        (PLAIN.replace("2,", "2x,"), "covariance", "Line 2, column 2 holds '2x'"),
        (PLAIN.replace("4,", "4x,"), "covariance", "Line 1, column 1 holds '4x'"),
        ("nan,1,2\n1,5,0\n2,0,9", "covariance", "Line 1, column 1 is not finite"),
        (PLAIN.replace("4,", ","), "covariance", "Line 1, column 1 is not finite"),
        (PLAIN.replace("2,", "NA,"), "covariance", "Line 2, column 2 is not finite"),
        (PLAIN.replace("2,", "1e999,"), "covariance", "Line 2, column 2 is not finite"),
        (PLAIN.replace("2,", ""), "covariance", "Line 2 has 2 values where 3"),
        (PLAIN * 2, "covariance", "6 rows of 3.*several matrices"),
        ("1.5,2\n1,3\n2,7\n4,1", "covariance", "4 rows of 2.*--kind samples"),
        (PLAIN.replace("-0.25", "(0.25)"), "covariance", "Line 1, column 3"),
        ("x,y\n1.5,2\n#DIV/0!,3\n4,1\n3,8\n", "samples", "Line 3, column 1"),
        ("1.5,2x\n" + "1,3\n2,7\n4,1\n", "samples", "Line 1, column 2"),
        ("1.5,2\n1,3\n2\n4,1\n", "samples", "Line 3 has 1"),
        ("x,y\n1.5,2\n1,3\nx,y\n4,1\n", "samples", "Line 4"),
        ("x,y\n1.5,2\n1,3\n4,1\nmean,2\n", "samples", "Line 5"),
        ("x,y,z\n1.5,2,\n1,3,\n4,1,\n3,8,\n", "samples", "header has 3"),
        (PLAIN, "model", "lacks A, C, sigma_h"),
    ],
)
def test_a_fault_is_placed(load, content, kind, message):
    with pytest.raises(sz.InvalidTargetError, match=f"table.anything: .*{message}"):
        load(content, kind=kind)


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n-2\n3\n",
        "1.5,-2,3",
        "mean\n1.5\n-2\n3",
        "c,a,b\n3,1.5,-2",
        pd.Series([1.5, -2, 3]).to_csv(),
        pd.Series([1.5, -2, 3]).to_csv(index=False),
        pd.Series({"b": -2, "a": 1.5, "c": 3}).to_csv(),
        pd.Series({"b": -2, "a": 1.5, "c": 3}, name="mu").to_csv(),
        pd.Series({"b": -2, "a": 1.5, "c": 3}).to_csv(header=False),
    ],
)
def test_a_mean_from_a_file(load, tmp_path, text):
    (tmp_path / "mean.csv").write_text(text)
    assert load(LABELLED, mean=tmp_path / "mean.csv").mean.tolist() == [1.5, -2, 3]


PIECES = [*"0123456789,;\t \n\n\r.-e\"'#%x", "NA", "1e999", "\ufeff", "0,1", "1,0\n", "inf"]
edits = st.tuples(st.integers(0, len(LABELLED)), st.integers(0, 6), st.sampled_from(PIECES))


@pytest.mark.slow
@settings(max_examples=600)
@given(
    st.binary(max_size=40)
    | st.lists(st.sampled_from(PIECES), max_size=25).map("".join)
    | edits.map(lambda edit: LABELLED[: edit[0]] + edit[2] + LABELLED[edit[0] + edit[1] :]),
    st.sampled_from(["covariance", "precision", "samples"]),
)
def test_any_text_gives_a_target_or_our_error(load, content, kind):
    with warnings.catch_warnings(), contextlib.suppress(sz.LimitError):
        warnings.simplefilter("ignore", sz.SamplerZooWarning)
        try:
            outcome = load(content, kind=kind)
        except sz.InvalidTargetError as error:
            outcome = error
    if isinstance(outcome, sz.Gaussian):
        assert np.all(np.diag(outcome.covariance) > 0)
    elif isinstance(content, str):
        assert "damaged" not in str(outcome)  # which would be a crash, caught and relabelled

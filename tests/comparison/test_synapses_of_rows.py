"""Every view of a comparison shows which rows have a synapse, however they came by it."""

import csv
import json
import re

import attrs
import numpy as np
import pytest

import samplerzoo as sz

SYNAPSE = "synaptic_time_constant"
TARGET = sz.targets.equicorrelated(4, 0.5)
EXPECTED = {"cholesky": 0.1, "langevin": None, "built": 0.25, "gibbs": None}


@pytest.fixture(scope="module")
def unequal():
    entries = {name: name for name in EXPECTED}
    entries["built"] = sz.build("langevin", TARGET, synaptic_time_constant=0.25)
    options = {"cholesky": {SYNAPSE: 0.1}, "langevin": {SYNAPSE: 0}}
    return sz.compare(TARGET, entries, options=options)


def test_the_exports_record_it(unequal):
    assert {row["sampler"]: row[SYNAPSE] for row in json.loads(unequal.to_json())["results"]} == (
        EXPECTED
    )
    lines = list(csv.reader(unequal.to_csv().splitlines()))
    assert {line[0]: line[-2] for line in lines} == {"sampler": SYNAPSE} | {
        label: str(synapse or "") for label, synapse in EXPECTED.items()
    }


def test_the_tables_gain_a_column(unequal):
    text, page = str(unequal), unequal._repr_html_()
    assert "Speed-up is over Langevin with no synapse" in text
    assert max(map(len, text.splitlines())) <= 80
    place = re.findall("<th>(.*?)</th>", page).index("synapse")
    for label, synapse in EXPECTED.items():
        assert re.search(rf"^{label}  .* (\S+)$", text, re.MULTILINE)[1] == str(synapse or "none")
        cells = re.search(f">{label}</th>(.*?)</tr>", page)[1]
        assert re.findall("<td>(.*?)</td>", cells)[place] == str(synapse or "none")


def test_the_verdict_says_who_has_which(unequal):
    assert (
        "not on equal terms: built has a synapse of 0.25 tau_m; cholesky has a synapse of 0.1 "
        "tau_m; gibbs and langevin have no synapse."
    ) in unequal.verdict
    assert "as fast as gibbs with no synapse" in unequal.verdict


def test_the_verdict_on_a_run_says_so_too():
    run = sz.build("cholesky", TARGET).simulate(400, dt=2, n_chains=4, rng=0)
    comparison = sz.compare(run, ["langevin", "cholesky"], options={"cholesky": {SYNAPSE: 0.1}})
    assert "cholesky has a synapse of 0.1 tau_m; langevin has no synapse" in comparison.verdict


@pytest.mark.parametrize(
    "settings",
    [{SYNAPSE: 0.1}, {"options": {"langevin": {SYNAPSE: 0.1}, "cholesky": {SYNAPSE: 0.1}}}],
)
def test_the_two_langevins_are_told_apart(settings):
    comparison = sz.compare(TARGET, ["langevin", "cholesky"], **settings)
    assert comparison.verdict.startswith(
        "cholesky is the fastest: 3.8 times as fast as Langevin with no synapse, and 4.7 times as "
        "fast as langevin with the same synapse."
    )
    assert comparison.verdict.endswith("Every sampler measured has a synapse of 0.1 tau_m.")
    assert "for N = 4, behind a synapse of 0.1 tau_m" in str(comparison)


def test_so_are_two_that_differ_in_their_noise():
    options = {"langevin": {"noise_std": 0.5}}
    verdict = sz.compare(TARGET, ["langevin", "cholesky"], options=options).verdict
    assert re.search("Langevin at the default noise, and .* as fast as langevin", verdict)


def test_nothing_speaks_of_a_synapse_where_no_measured_row_has_one():
    options = {"ei": {SYNAPSE: 0.1, "max_dim": 1}, "cholesky": {SYNAPSE: 0}}
    assert "synapse" not in str(sz.compare(TARGET, ["cholesky", "ei"], options=options))


def test_a_row_that_was_not_built_has_the_synapse_that_it_was_given():
    options = {"ei": {"max_dim": 1}, "langevin": {"noise_std": -1}}
    comparison = sz.compare(
        TARGET, ["ei", "langevin", "gibbs"], options=options, synaptic_time_constant=0.1
    )
    assert [(row.status, row.synaptic_time_constant) for row in comparison] == [
        ("skipped", 0.1),
        ("skipped", None),
        ("failed", 0.1),
    ]


@pytest.mark.parametrize("value", [-1, np.nan, "slow"])
def test_a_value_that_is_refused_leaves_a_failed_row(value):
    (row,) = sz.compare(TARGET, ["langevin"], options={"langevin": {SYNAPSE: value}})
    assert (row.status, row.synaptic_time_constant) == ("failed", None)
    assert SYNAPSE in row.message


def test_the_card_shows_it(unequal):
    row = sz.evaluate(unequal.samplers["built"])
    assert re.search(r"synapse +0\.250 ", repr(row))
    assert "over Langevin with no synapse" in row._repr_html_()
    assert "synapse" not in repr(attrs.evolve(row, synaptic_time_constant=None))

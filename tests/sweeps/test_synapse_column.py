"""The synapse is both an option of a sweep and a field of its rows."""

from matplotlib.figure import Figure

import samplerzoo as sz

SYNAPSE = "synaptic_time_constant"
TARGETS = [sz.targets.equicorrelated(dim, 0.5) for dim in (2, 4)]


def test_a_record_has_the_value_that_was_given_whatever_became_of_its_row(tmp_path):
    options = {"langevin": {SYNAPSE: [None, 0, 0.1, -1]}, "ei": {SYNAPSE: [0, 0.2], "max_dim": 1}}
    for _ in ("computed", "cached"):
        records = sz.sweep(
            TARGETS[0], ["langevin", "ei", "gibbs"], options=options, n_jobs=1, cache=tmp_path
        )
        assert [record[SYNAPSE] for record in records] == [None, 0, 0.1, -1, 0, 0.2, None]
        assert [record["status"] for record in records[3:6]] == ["failed", "skipped", "skipped"]
        assert f"option_{SYNAPSE}" not in records[0]


class AlwaysFiltered(sz.LinearNetwork):
    name = "always-filtered"

    @classmethod
    def build(cls, target, *, rng=None):
        return cls.from_skew(target, 0 * target.covariance, synaptic_time_constant=0.3)


def test_a_synapse_that_was_no_option_is_recorded_too():
    options = {"langevin": {SYNAPSE: 0.1}}
    records = sz.sweep(TARGETS[0], [AlwaysFiltered, "langevin"], options=options, n_jobs=1)
    assert [record[SYNAPSE] for record in records] == [0.3, 0.1]


def test_each_synapse_gets_its_own_line():
    records = sz.sweep(TARGETS, ["langevin"], options={"langevin": {SYNAPSE: [0, 0.1]}}, n_jobs=1)
    legend = sz.plots.scaling(records, ax=Figure().subplots()).get_legend()
    assert [text.get_text().partition(":")[0] for text in legend.get_texts()] == [
        f"langevin, {SYNAPSE}=0",
        f"langevin, {SYNAPSE}=0.1",
    ]

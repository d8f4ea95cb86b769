import re

import numpy as np
import pytest
from click.testing import CliRunner

import samplerzoo as sz
from samplerzoo.cli import main


def test_a_report_of_nothing_but_failures(tmp_path):
    sz.write_report(sz.compare(sz.Gaussian([[1e200]]), "gibbs"), tmp_path / "report.html")
    assert "gibbs failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_page_explains_the_damping_and_names_its_baseline(small, tmp_path):
    sz.write_report(sz.compare(small, "langevin", equal_damping=True), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<dt>Weights, damping</dt>" in page
    assert "than that of Langevin with a damping of 1." in page
    assert "default noise" not in page


@pytest.mark.slow
def test_skipped_samplers_are_not_described(small, tmp_path):
    comparison = sz.compare(small, ["cholesky", "gibbs"], synaptic_time_constant=0.1)
    sz.write_report(comparison, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<dt>cholesky</dt>" in page
    assert "<dt>gibbs</dt>" not in page


@pytest.mark.slow
def test_the_command_writes_a_picture_and_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.csv").write_text("<script>,b\n2,1\n1,3\n")
    line = "compare c.csv --samplers gibbs,optimal-skew --seed 41 --set optimal-skew.l2=0.25"
    result = CliRunner().invoke(main, [*line.split(), "--plot", "p.pdf", "--report", "r.html"])
    assert result.exit_code == 0
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for expected in ("&lt;script&gt;", "l2=0.25", "<dd>41</dd>", np.__version__, "slowing cost"):
        assert expected in page
    assert "<script" not in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}

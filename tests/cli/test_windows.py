"""What Windows needs: its shells expand no patterns, and its pipes have a narrow code page."""

import json
import shlex
import sys
from pathlib import Path

import click
import numpy as np
import pytest
from click.testing import CliRunner

from samplerzoo._formatting import shell_word
from samplerzoo.cli import main


@pytest.fixture(autouse=True)
def chains(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for seed in (1, 2):
        draws = np.random.default_rng(seed).standard_normal((300, 4))
        settings = {"delimiter": ",", "comments": "", "encoding": "utf-8"}
        np.savetxt(f"run{seed}.csv", draws, header="b1,b2,α,β", **settings)


def test_a_pattern_is_matched_against_files_only_where_a_file_is_meant():
    Path("budget.txt").touch()
    result = CliRunner().invoke(main, ["score", "--select", "b*", "run?.csv", "--json"])
    score = json.loads(result.stdout)
    assert (score["n_chains"], len(score["variables"])) == (2, 2)


def test_click_is_told_to_expand_nothing(monkeypatch):
    given = {}
    monkeypatch.setattr(click.Group, "main", lambda _, *args, **options: given.update(options))
    CliRunner().invoke(main, ["list"])
    assert given["windows_expand_args"] is False


def test_labels_that_cannot_be_encoded_stay_distinct():
    printed = CliRunner(charset="cp1252").invoke(main, ["score", "run1.csv"]).stdout
    assert r"\u03b1" in printed
    assert r"\u03b2" in printed


@pytest.mark.parametrize("word", ["*,weight", "St. Paul's", r"a\,b", "z[1]", "a&b"])
def test_advice_has_the_quotes_that_every_shell_knows(word):
    assert shell_word(word) == f'"{word}"'
    assert shlex.split(shell_word(word)) == [word]


def test_a_word_that_double_quotes_would_not_protect_is_quoted_for_the_system(monkeypatch):
    monkeypatch.setattr(sys, "platform", "linux")
    assert shell_word('$a"') == """'$a"'"""
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell_word('$a"') == '"$a"""'

"""A stated or documented layout is read truly, and no other lets an unmixed run pass in silence.

These cannot be told from a documented layout at all, and so are not generated:

- One variable as a bare (draw, chain) array or table, which is a table of one chain.
- One chain of fewer draws than it has entries, in arrays of one length, which is (chain, draw).
- The order of Turing, or the draws last, with 20 variables or more that are alike, and not twice as
  many draws as variables. The variables then pass for the draws.
- Chains end to end, if those of the first half are like those of the second.
- Chains in turn that are so short that the gaps between them could be chance.
"""

import os
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import samplerzoo as sz
from tests.runs.layouts import DOCUMENTED, STATED, UNSTATED, random_run, unmixed_run
from tests.support import slow_for

EXAMPLES = int(os.environ.get("LAYOUT_EXAMPLES", "10"))  # of each layout; raise it for a long trial
SEEDS = st.integers(0, 2**32)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


def slow_if_written(layouts):
    return slow_for(layouts, *(name for name in layouts if "file" in name or "long" in name))


def read(make):
    """Return the trace, and the warnings about its layout."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        trace = sz.load_trace(make())
    return trace, [str(one.message) for one in caught if "taken to be" in str(one.message)]


def is_true(trace, draws):
    """Compare the first variable, since later ones may have been left out as redundant."""
    has_the_chains = trace.draws.shape[:2] == draws.shape[:2]
    return has_the_chains and np.allclose(trace.draws[..., 0], draws[..., 0])


def is_mixed(run):
    with warnings.catch_warnings(action="ignore"):
        return sz.score(run).mixed


@pytest.mark.parametrize("name", slow_if_written(STATED))
@settings(max_examples=EXAMPLES)
@given(SEEDS)
def test_a_stated_layout_is_never_second_guessed(folder, name, seed):
    draws, shapes = random_run(seed)
    trace, warned = read(lambda: STATED[name](draws, shapes, folder))
    assert is_true(trace, draws)
    assert not warned
    assert "taken to be" not in " ".join(trace.origin.remarks)


@pytest.mark.parametrize("name", DOCUMENTED)
@settings(max_examples=3 * EXAMPLES)
@given(SEEDS)
def test_a_documented_layout_is_read_truly(name, seed):
    draws, shapes = random_run(seed)
    assume(draws.shape[1] >= 250)  # a shorter run of many variables may fit another order as well
    given, chains = DOCUMENTED[name](draws, shapes)
    trace, warned = read(lambda: given)
    assert is_true(trace, chains)
    assert not warned or name == "a dictionary of one chain"


@pytest.mark.parametrize("name", slow_if_written(UNSTATED))
@settings(max_examples=EXAMPLES)
@given(SEEDS)
def test_an_unmixed_run_never_passes_in_silence(folder, name, seed):
    draws, shapes = unmixed_run(seed)
    assume(not is_mixed(list(draws)))
    assume(name != "a file of parameters by draw" or shapes != {"a": ()})  # a bare (draw, chain)
    if "end to end" in name or "flat" in name:
        assume(not is_mixed([np.vstack(draws)]))
    try:
        trace, warned = read(lambda: UNSTATED[name](draws, shapes, folder))
        passes = is_mixed(trace)
    except (sz.InvalidTargetError, sz.RunTooShortError) as refusal:
        assert "--axes" in str(refusal) or "are repeats" in str(refusal)  # noqa: PT017
    else:
        assert not passes or any("--axes" in message for message in warned)

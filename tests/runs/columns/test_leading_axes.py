"""Whether the arrays of a dictionary begin with (chain, draw), where only one reading is sane."""

import numpy as np
import pytest

import samplerzoo as sz

# The numbers of chains and draws, and the shape of each parameter. None means no axis for chains.
LAYOUTS = {
    "a lone scalar": (4, 300, [()]),
    "a lone scalar in one chain": (1, 300, [()]),
    "a lone scalar in many chains": (32, 600, [()]),
    "a lone vector in many chains": (32, 600, [(3,)]),
    "more walkers than steps": (60, 40, [(), (), (2,)]),
    "a scalar, a vector and a matrix": (4, 300, [(), (3,), (2, 3)]),
    "vectors of one length": (4, 300, [(3,), (3,)]),
    "no chains, and a lone scalar": (None, 600, [()]),
    "no chains, and a lone vector": (None, 600, [(3,)]),
    "no chains, and a lone long vector": (None, 600, [(25,)]),
    "no chains, and a lone matrix": (None, 600, [(2, 3)]),
    "no chains, and vectors of one length": (None, 600, [(3,), (3,)]),
    "no chains, and long vectors of two lengths": (None, 600, [(25,), (30,)]),
    "no chains, and a scalar beside a long vector": (None, 600, [(), (25,)]),
}


@pytest.fixture(params=LAYOUTS)
def run(request):
    """Return a dictionary, its draws and its names. Chains are alike, and variables far apart."""
    n_chains, n_draws, shapes = LAYOUTS[request.param]
    entries = [(key, at) for key, one in zip("abc", shapes, strict=False) for at in np.ndindex(one)]
    draws = np.random.default_rng(0).standard_normal((n_chains or 1, n_draws, len(entries)))
    draws[:, 1:] += 0.3 * draws[:, :-1]
    draws += 10 * np.arange(len(entries))
    leading = (n_chains, n_draws) if n_chains else (n_draws,)
    result = {
        key: draws[..., [owner == key for owner, _ in entries]].reshape(*leading, *shape)
        for key, shape in zip("abc", shapes, strict=False)
    }
    names = tuple(f"{key}[{','.join(map(str, at))}]" if at else key for key, at in entries)
    return result, draws, names


def read(reader, result, draws):
    """Vectors of one length could be chains that sit apart, and only those draw a warning."""
    second_axes = {one.shape[1:2] for one in result.values()}
    is_one_chain = len(next(iter(result.values()))) == draws.shape[1]
    if is_one_chain and len(second_axes) == 1 and second_axes != {()}:
        with pytest.warns(sz.SamplerZooWarning, match="have not mixed.*--axes draw,chain"):
            return reader(result)
    return reader(result)


def test_each_draw_lands_in_its_chain_under_its_name(run):
    result, draws, names = run
    trace = read(sz.load_trace, result, draws)
    np.testing.assert_array_equal(trace.draws, draws, strict=True)
    assert trace.names == names


def test_a_score_reads_the_same_chains(run):
    result, draws, names = run
    score = read(sz.score, result, draws)
    assert (score.n_chains, score.n_draws, score.names) == (len(draws), draws[..., 0].size, names)
    np.testing.assert_allclose(score.mean, draws.mean(axis=(0, 1)))


def test_a_few_chains_that_are_too_short_are_not_taken_for_one():
    draws = np.random.default_rng(0).standard_normal((12, 10, 2))
    assert sz.load_trace({"a": draws[..., 0], "b": draws[..., 1]}).draws.shape == (12, 10, 2)

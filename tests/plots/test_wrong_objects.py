"""Each plot, analysis and report, given each kind of object that it does not take."""

import functools
import inspect

import pytest
from matplotlib.figure import Figure

import samplerzoo as sz
from samplerzoo import analysis, plots

NETWORK = ({"network"}, r"LinearNetwork.*samplerzoo\.build")
COMPARISON = ({"comparison"}, r"Comparison.*samplerzoo\.compare")
SAMPLERS = ({"comparison", "network", "chain", "networks"}, r"built samplers.*samplerzoo\.build")
TRACE = ({"trace"}, r"Trace.*sampler\.simulate")
SAMPLER = ({"network", "chain"}, r"built Sampler.*(samplerzoo\.build|comes first)")
# For the name of each first argument, the objects that it takes and the advice for all others.
TAKES = {
    "network": NETWORK,
    "comparison": COMPARISON,
    "samplers": SAMPLERS,
    "trace": TRACE,
    "sampler": SAMPLER,
    "points": ({"frontier"}, r"Frontier.*samplerzoo\.frontier"),
    "records": (set(), r"samplerzoo\.sweep"),
    "name": ({"name"}, r"sampler\.name"),
    "target": ({"target"}, r"Gaussian.*(sampler\.target|samplerzoo\.Gaussian)"),
}
FUNCTIONS = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (plots, analysis)
    for name in module.__all__
    if inspect.isfunction(getattr(module, name))
} | {"write_report": sz.write_report}


@pytest.fixture(scope="module")
def objects(small):
    network = sz.build("langevin", small)
    return {
        "target": small,
        "network": network,
        "networks": [network],
        "chain": sz.build("gibbs", small),
        "class": type(network),
        "name": "langevin",
        "trace": network.simulate(1, rng=0),
        "comparison": sz.compare(small, ["gibbs"]),
        "row": sz.compare(small, ["gibbs"])["gibbs"],
        "frontier": sz.frontier(small, ["langevin"]),
        "nothing": None,
    }


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_error_says_what_is_taken_and_how_to_get_it(name, objects, tmp_path):
    function = FUNCTIONS[name]
    first, *others = inspect.signature(function).parameters
    further = {"trace": objects["trace"], "lags": 1, "frequencies": 1, "path": tmp_path / "r.html"}
    further["ax"] = Figure().subplots()
    call = functools.partial(function, **{key: further[key] for key in others if key in further})
    taken, advice = TAKES[first]
    for kind in objects.keys() - taken:
        with pytest.raises(sz.SamplerZooError, match=advice):
            call(objects[kind])


def test_later_arguments_are_checked_too(objects):
    network, comparison = objects["network"], objects["comparison"]
    for call, advice in [
        (lambda: plots.trajectory(network, network), "must be a Trace"),
        (lambda: plots.increments(objects["trace"], network), "sampler comes first"),
        (lambda: plots.fragility(network.target, network), "sampler.name"),
        (lambda: plots.ranking(comparison, ax=Figure()), "Axes.*add_subplot"),
        (lambda: plots.summary(comparison, figure=Figure().subplots()), "Matplotlib Figure"),
        (lambda: sz.write_report("report.html", comparison), "path second"),
        (lambda: sz.write_report(comparison, None), "name of a file"),
    ]:
        with pytest.raises(sz.InvalidArgumentError, match=advice):
            call()


def test_some_points_of_a_frontier_can_be_drawn(objects):
    ax = plots.frontier(iter(list(objects["frontier"])[:1]), ax=Figure().subplots())
    assert [len(line.get_xdata()) for line in ax.lines] == [1]

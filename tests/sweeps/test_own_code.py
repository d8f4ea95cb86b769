"""A parallel sweep runs the code that this process holds, or says why it is not parallel."""

import importlib
import pickle
import sys
import types
import warnings

import cloudpickle
import joblib
import numpy as np
import pytest

import samplerzoo as sz
from samplerzoo.comparison.result import Yardstick
from samplerzoo.sweeps.cell import Cell
from samplerzoo.sweeps.environment import own_modules
from samplerzoo.sweeps.recipe import Recipe

TARGET = sz.Gaussian([[1.0]])
SOURCE = """
import abc, dataclasses, enum, functools, importlib, os, pickle, sys, threading, typing
import attrs, numpy as np, samplerzoo as sz
{top}
class Mine(sz.LinearNetwork):
    name = "mine"
    def __init__(self, target, given=None):
        {body}
        super().__init__(target, [[1 - rate]], [[rate]])
    @functools.cached_property
    def size(self):
        return self.target.dim
"""
HELPER = """
RATE = 2.0
def rate(): return RATE
def set_rate(value):
    global RATE
    RATE = value
class Setting:
    rate = RATE
"""
# In each of these, the rate comes to 2.
SENDABLE = {
    "module": ("import aid", "rate = aid.RATE"),
    "function": ("from aid import rate as f", "rate = f()"),
    "assigned": ("import aid; aid.RATE = 7", "aid.RATE = 2; rate = aid.rate()"),
    "global": ("import aid; aid.RATE = 7", "aid.set_rate(2); rate = aid.RATE"),
    "package": ("import kit.aid", "rate = kit.aid.rate()"),
    "circular": ("import aid, kit.aid; aid.k = kit; kit.a = aid", "rate = aid.k.a.RATE"),
    "bare folder": ("import loose.aid", "rate = loose.aid.rate()"),
    "installed": ("", "import scipy.special; rate = scipy.special.exp2(1)"),
    "empty cache": ("@functools.cache\ndef f(): return 2", "rate = f()"),
    "enum": (
        "class E(enum.IntEnum):\n  A = 1\n  def f(self): return 2 * self\ne = E.A",
        "rate = e.f() * (e is E(1))",
    ),
    "named tuple": ("class P(typing.NamedTuple):\n  a: int\np = P(2)", "rate = p.a"),
    "slots": ("@dataclasses.dataclass(slots=True)\nclass C:\n  a: int\nc = C(2)", "rate = c.a"),
    "attrs": (
        "@attrs.frozen\nclass C:\n  a: int\n  @functools.cached_property\n"
        "  def b(self): return 2 * self.a\nc = C(1)",
        "rate = c.b",
    ),
    "generic": (
        "class C(typing.Generic[typing.AnyStr], abc.ABC):\n  @staticmethod\n  def f(): return 2",
        "rate = C[str].f()",
    ),
    "registered with one's own ABC": (
        "class Fast(abc.ABC): pass\n@Fast.register\nclass C: pass",
        "rate = 1 + isinstance(C(), Fast)",
    ),
    "registered with an installed ABC": (
        "import numbers\n@numbers.Real.register\nclass C: pass",
        "rate = 1 + isinstance(C(), numbers.Number)",
    ),
    "registered through an ABC that goes unnamed": (
        "import numbers\nclass Exact(numbers.Real): pass\n@Exact.register\nclass C: pass",
        "rate = 1 + isinstance(C(), numbers.Real)",
    ),
    "an installed class is registered": (
        "class Fast(abc.ABC): pass\nFast.register(sz.LinearNetwork)",
        "rate = 1 + isinstance(self, Fast)",
    ),
    "another member cannot be sent": (
        "class Fast(abc.ABC): pass\n@Fast.register\nclass C:\n  lock = threading.Lock()",
        "rate = 2 + isinstance(self, Fast)",
    ),
    "type variable": (
        "T = typing.TypeVar('T', bound=float, covariant=True)",
        "rate = T.__bound__(2) * T.__covariant__",
    ),
    "cached property": (
        "class C:\n  @functools.cached_property\n  def a(self): return 2",
        "rate = C().a",
    ),
}
if sys.version_info >= (3, 12):
    SENDABLE["type statement"] = (
        "type Rate = float\ntype Pair[T] = tuple[T, T]\ndef f(x: Pair[Rate]): return x[0]",
        "rate = Rate.__value__(f((2, 3)))",
    )
UNSENDABLE = {
    "imports aid as it runs": ("import aid", "from aid import RATE as rate"),
    "imports .random as it runs": (
        "__package__, __spec__ = 'kit', None",
        "from .random import RATE as rate",
    ),
    "import_module": ("import aid", "rate = importlib.import_module('aid').RATE"),
    "sys.modules": ("import aid", "rate = getattr(sys.modules.get('aid'), 'RATE', 1)"),
    "globals": ("RATE = 2", "rate = globals().get('RATE', 1)"),
    "cannot be pickled": ("lock = threading.Lock()", "rate = 2 + lock.locked()"),
    "cache_clear": ("R = 2\n@functools.cache\ndef f(): return R\nf(); R = 1", "rate = f()"),
    "by name only": (
        "class C:\n  rate = 2\n  def __reduce__(self): return 'c'\nc = C()",
        "rate = c.rate",
    ),
}
ONLY_A_WORKER_CAN_TELL = {
    "file of aid has changed": (
        "import aid; kept = pickle.dumps(aid.Setting)",
        "rate = pickle.loads(kept).rate",
    ),
    "failed in a worker": ("HOME = os.getpid()", "rate = 2 / (os.getpid() == HOME)"),
    "cannot load it": (
        "def f(home): return 2 / (os.getpid() == home)\n"
        "class C(float):\n  def __reduce__(self): return f, (os.getpid(),)\nc = C(2)",
        "rate = float(c)",
    ),
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Return a function that writes a sampler's module, and imports or reloads it."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name in ("aid", "kit/__init__", "kit/aid", "kit/random", "loose/aid"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / f"{name}.py").write_text(HELPER)

    def write(top, body):
        (tmp_path / "draft.py").write_text(SOURCE.format(top=top, body=body))
        importlib.invalidate_caches()
        if "draft" in sys.modules:
            return importlib.reload(sys.modules["draft"]).Mine
        return importlib.import_module("draft").Mine

    yield write
    for name in list(sys.modules):
        if name.partition(".")[0] in ("draft", "aid", "kit", "loose"):
            del sys.modules[name]


def rates(cls, target=TARGET, **settings):
    rows = sz.sweep(target, [cls], seeds=range(2), **{"n_jobs": 2} | settings)
    assert [row["message"] for row in rows if row["status"] != "ok"] == []
    return {round(1 / row["slowest_time_constant"], 9) for row in rows}


@pytest.mark.parametrize("case", SENDABLE)
def test_a_copy_does_what_the_original_does_and_leaves_it_alone(write, case):
    cls = write(*SENDABLE[case])
    before = dict(vars(cls))
    recipe = Recipe.of(cls, {}, own_modules())
    assert recipe.obstacle == ""
    assert Recipe.of(cls, {}, own_modules()).digest == recipe.digest
    for name in {"aid", "kit.aid", "loose.aid"} & sys.modules.keys():
        sys.modules[name].RATE = 5.0  # the copy must not lean on these
    copy = pickle.loads(pickle.dumps(recipe)).sampler
    assert copy is not cls
    assert (copy(TARGET).drift.item(), copy(TARGET).size) == (-2, 1)
    assert vars(cls)["__init__"] is before["__init__"]


def test_what_others_pickle_meanwhile_still_goes_by_name(write):
    seen = []

    class Bystander:
        def __reduce__(self):
            seen.append(pickle.loads(cloudpickle.dumps(sys.modules["aid"])))
            return int, ()

    Recipe.of(write(*SENDABLE["module"]), {"given": Bystander()}, own_modules())
    assert set(seen) == {sys.modules["aid"]}


@pytest.mark.slow
def test_workers_follow_memory_and_not_the_files(write, tmp_path):
    cls = write("import aid; HOME = os.getpid()", "rate = aid.rate() * (os.getpid() != HOME)")
    (tmp_path / "aid.py").write_text(HELPER.replace("2.0", "3.0"))
    assert rates(cls) == {2}
    importlib.reload(sys.modules["aid"])
    assert rates(cls) == {3}
    sys.modules["aid"].RATE = 4.0
    assert rates(cls) == {4}


@pytest.mark.slow
def test_workers_have_the_folder_and_the_environment_of_the_moment(write, tmp_path, monkeypatch):
    cls = write("", "rate = np.loadtxt('rate.txt') * float(os.environ['FACTOR'])")
    for value, folder in [(2, "first"), (3, "second")]:
        (tmp_path / folder).mkdir()
        monkeypatch.chdir(tmp_path / folder)
        monkeypatch.setenv("FACTOR", str(value))
        (tmp_path / folder / "rate.txt").write_text(str(value))
        assert rates(cls) == {value**2}


@pytest.mark.parametrize(
    "reason",
    [*UNSENDABLE, *(pytest.param(key, marks=pytest.mark.slow) for key in ONLY_A_WORKER_CAN_TELL)],
)
def test_what_cannot_be_sent_is_measured_here_with_one_warning(write, tmp_path, reason):
    cls = write(*(UNSENDABLE | ONLY_A_WORKER_CAN_TELL)[reason])
    (tmp_path / "aid.py").write_text(HELPER.replace("2.0", "3.0"))  # and it is not reloaded
    with pytest.warns(sz.SamplerZooWarning, match=f"mine is measured in this.*{reason}") as caught:
        assert rates(cls) == {2}
    assert [warning.filename for warning in caught] == [__file__]
    assert rates(cls, n_jobs=1) == {2}  # with no warning, since nothing is lost


# In each of these, one cell's rate depends on the cells before it.
SHARED_STREAMS = {
    "generator": ("g = np.random.default_rng(5)", "rate = g.uniform(1, 9)"),
    "same first draws": ("g = np.random.default_rng(0)", "rate = 1 + g.integers(2)"),
    "in a helper": ("import aid; aid.g = np.random.RandomState(5)", "rate = 1 + aid.g.rand()"),
    "bound method": ("import random; draw = random.Random(5).uniform", "rate = draw(1, 9)"),
    "spawned": ("g = np.random.default_rng(5)", "rate = g.spawn(1)[0].uniform(1, 9)"),
    "made on first use": (
        "@functools.cache\ndef g(): return np.random.default_rng(5)",
        "rate = g().uniform(1, 9)",
    ),
    "numpy's own": ("np.random.seed(5)", "rate = np.random.uniform(1, 9)"),
    "python's own": ("import random; random.seed(5)", "rate = random.uniform(1, 9)"),
    "counter": ("count = 0", "global count; rate = count = count + 1"),
}
HARMLESS = {
    "unused generator": ("import aid; aid.g = np.random.default_rng(5)", "rate = aid.RATE"),
    "reseeded": ("", "np.random.seed(1); rate = 2 + np.random.randint(1)"),
    "table": ("table = {}", "rate = table.setdefault(target.dim, 2)"),
    "log": ("log = []", "log.append(threading.Lock()); rate = 2"),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", SHARED_STREAMS)
def test_cells_that_share_a_stream_give_the_serial_rows(write, case):
    def costs(n_jobs):
        rows = sz.sweep(TARGET, write(*SHARED_STREAMS[case]), seeds=range(5), n_jobs=n_jobs)
        return [row["slowing_cost"] for row in rows]

    with pytest.warns(sz.SamplerZooWarning, match="measured in this process.*use the rng"):
        parallel = costs(2)
    assert parallel == costs(1)
    assert len(set(parallel)) > 1


@pytest.mark.slow
@pytest.mark.parametrize("case", HARMLESS)
def test_state_that_changes_no_row_leaves_a_sweep_parallel(write, case):
    top, body = HARMLESS[case]
    assert rates(write(f"{top}\nHOME = os.getpid()", f"{body} * (os.getpid() != HOME)")) == {2}


@pytest.mark.parametrize(
    "case", sorted(SENDABLE.keys() - {"assigned", "global", "empty cache", "attrs"})
)
def test_a_cell_that_changes_nothing_is_not_run_again(write, case):
    copy = pickle.loads(pickle.dumps(Recipe.of(write(*SENDABLE[case]), {}, own_modules())))
    before = copy.state()
    assert Cell("mine", copy, TARGET, 0, Yardstick(10, 0.1)).run({}).status == "ok"
    assert copy.state() == before


def test_rows_drawn_from_a_shared_generator_are_not_cached(write, tmp_path):
    """A sweep that resumed would give its first new cell the draws of the first old one."""
    cls = write("", "rate = given.uniform(1, 9)")
    options = {"mine": {"given": np.random.default_rng(5)}}
    with pytest.warns(sz.SamplerZooWarning, match="not cached, because it draws"):
        assert len(rates(cls, options=options, n_jobs=1, cache=tmp_path / "cells")) == 2
    assert not list((tmp_path / "cells").iterdir())


@pytest.mark.slow
def test_an_option_that_cannot_be_sent_costs_no_other_row(write):
    options = {"mine": {"given": [None, (step for step in ())]}}
    with pytest.warns(sz.SamplerZooWarning, match="generator"):
        rows = sz.sweep(TARGET, [write("", "rate = 2"), "gibbs"], options=options, n_jobs=2)
    assert [row["status"] for row in rows] == ["ok"] * 3


@pytest.mark.slow
def test_workers_that_cannot_start_cost_no_row(write, tmp_path, monkeypatch):
    cls = write("", "rate = 2")
    assert rates(cls) == {2}  # which also starts the helper processes that outlive the workers
    (tmp_path / "kit" / "pickle.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path / "kit")  # a worker looks here first, and this process does not
    with pytest.warns(sz.SamplerZooWarning, match="workers cannot start"):
        assert rates(cls) == {2}


def test_a_target_of_the_users_own_class_stays_here():
    class Special(sz.Gaussian):
        pass

    with pytest.warns(sz.SamplerZooWarning, match="its target is a Special"):
        rates("langevin", Special([[1.0]]))


@pytest.mark.slow
def test_a_class_that_fails_anywhere_is_a_failed_row_with_no_warning(write):
    cls = write("", "rate = 1 / 0")
    assert sz.sweep(TARGET, [cls], n_jobs=2) == sz.sweep(TARGET, [cls], n_jobs=1)


@pytest.mark.slow
def test_a_built_in_sampler_whose_file_has_changed_is_measured_here(monkeypatch):
    monkeypatch.setattr("samplerzoo.sweeps.workers.IMPORTED_AT", 0)
    with pytest.warns(sz.SamplerZooWarning, match="file of samplerzoo.* has changed"):
        rates("langevin")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")  # a cluster leaves sockets and messages behind
def test_dask_is_warned_about_and_gets_the_code_of_the_moment(write):
    from distributed import Client, LocalCluster

    addresses = {
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **addresses) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        for rate in (2, 3):
            cls = write("HOME = os.getpid()", f"rate = {rate} * (os.getpid() != HOME)")
            with pytest.warns(sz.SamplerZooWarning, match="not started afresh"):
                assert rates(cls) == {rate}
        with warnings.catch_warnings():
            warnings.simplefilter("error", sz.SamplerZooWarning)
            rates("langevin")


def test_a_sampler_that_reads_a_file_is_not_cached(write, tmp_path):
    cls = write("", f"rate = float(np.loadtxt({str(tmp_path / 'rate.txt')!r}))")
    for rate in (2, 3):
        (tmp_path / "rate.txt").write_text(str(rate))
        with pytest.warns(sz.SamplerZooWarning, match="not cached, because __init__ uses loadtxt"):
            assert rates(cls, n_jobs=1, cache=tmp_path / "cells") == {rate}


def test_the_cache_sees_a_helper_in_a_folder_with_no_init(write, tmp_path):
    cls = write(*SENDABLE["bare folder"])
    for rate in (2, 3):
        sys.modules["loose.aid"].RATE = rate
        assert rates(cls, n_jobs=1, cache=tmp_path / "cells") == {rate}


def test_the_cache_sees_a_registration_with_an_abc(write, tmp_path):
    cls = write("class Fast(abc.ABC): pass", "rate = 1 + isinstance(self, Fast)")
    assert rates(cls, n_jobs=1, cache=tmp_path / "cells") == {1}
    sys.modules["draft"].Fast.register(cls)
    assert rates(cls, n_jobs=1, cache=tmp_path / "cells") == {2}


ANNOTATED = """
import dataclasses, typing, attrs, samplerzoo as sz
from samplerzoo_plugins.langevin import Langevin
if typing.TYPE_CHECKING:
    from decimal import Decimal
LATER: Decimal | None = None

class Loud(Langevin):
    noise_std = 2

@dataclasses.dataclass
class Settings:
    rate: Decimal | float = 4
    parent: Settings | None = None

class Pair(typing.NamedTuple):
    rate: Decimal | float

class Plain(sz.LinearNetwork):
    note: typing.ClassVar[Decimal | None] = None
    def __init__(self, target: sz.Gaussian, settings: Settings | Decimal = Settings()) -> None:
        rate = Pair(settings.rate).rate
        super().__init__(target, [[1 - rate]], [[rate]])

@attrs.frozen(eq=False)
class WithFields(sz.LinearNetwork):
    spare: list[Decimal] | Later | None = attrs.field(default=None, kw_only=True)
    @classmethod
    def build(cls, target: sz.Gaussian, *, rng: Decimal | None = None) -> WithFields:
        rate = 4 * len(typing.get_type_hints(Later))
        return cls(target, [[1 - rate]], [[rate]])

class Later:
    size: int
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Loud", "Plain", "WithFields"])
def test_deferred_annotations_go_to_workers_and_are_cached(write, tmp_path, name):
    deferring = "" if sys.version_info >= (3, 14) else "from __future__ import annotations"
    (tmp_path / "draft.py").write_text(deferring + ANNOTATED)
    cls = getattr(importlib.import_module("draft"), name)
    first = sz.sweep(TARGET, cls, n_jobs=2, cache=tmp_path / "cells")
    assert first[0]["slowest_time_constant"] == pytest.approx(1 / 4)
    sz.compare(TARGET, [cls])  # which inspects the class, and must not change its key
    assert sz.sweep(TARGET, cls, n_jobs=2, cache=tmp_path / "cells") == first  # and build_seconds


def test_a_package_that_is_half_unloaded_does_no_harm(write, tmp_path):
    (tmp_path / "loose" / "inner").mkdir()
    importlib.import_module("loose.inner")
    del sys.modules["loose"]
    assert rates(write("", "rate = 2"), n_jobs=1) == {2}


def test_a_helper_with_compiled_parts_is_sent_by_name_and_not_cached(write, tmp_path, monkeypatch):
    compiled = types.ModuleType("kit.fast")
    compiled.__file__ = str(tmp_path / "kit" / "fast.so")
    monkeypatch.setitem(sys.modules, "kit.fast", compiled)
    for top, body in [SENDABLE["package"], ("from kit.aid import rate as f", "rate = f()")]:
        recipe = Recipe.of(write(top, body), {}, own_modules())
        assert (recipe.obstacle, "kit" in recipe.doubt) == ("", True)

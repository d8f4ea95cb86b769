"""A table with a draw in each row, before anything has been decided about it."""

import enum
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.origin import Origin
from samplerzoo.runs.columns.selection import labels_of


class Purpose(enum.Enum):
    """What a column is for, if it is not a variable, in the words of the note that says so."""

    CHAIN = "the chain index"
    COUNTER = "counting the iterations"
    WEIGHTS = "used as weights"
    LOG_WEIGHTS = "used as log weights"
    GRADIENTS = "the gradients taken"
    DENSITY = "log density"
    BOOKKEEPING = "bookkeeping"
    DERIVED = "marked as derived"
    WORDS = "words, not numbers"
    CONSTANT = "constant"
    DEPENDENT = "a linear function of earlier ones, to within rounding"


@attrs.frozen(eq=False)
class Columns:
    """The numbers, and whatever their reader knows about them.

    Attributes
    ----------
    values : (row, column) ndarray
        In the precision that they were stored in, with NaN for a cell that is not a number.
    purposes : mapping
        By column, where the format says so.
    has_added_weights : bool
        Whether the weights are a column that the user's own table never had.
    complete : bool
        Whether the format names all of its bookkeeping, so that any other name is a variable's.
    faults : mapping
        By column, a sentence on where its first bad cell is.
    words : mapping
        For a column of words, the list that its values index.
    chains : (row,) ndarray, optional
        Which chain each row is from, if that is stored apart.
    has_stated_axes : bool
        Whether the user has said that the rows are successive draws, and so take no turns.
    row_names : tuple of str, optional
        The labels of the rows, which name the variables if the user says that the rows are those.
    omitted : tuple of str
        The arrays that lay beside the run, and are no part of it.
    statistics : mapping of (row,) ndarray
        What the sampler recorded apart from the table, under its own names.
    origin : Origin
    discrete : frozenset
        The columns that were stored as integers or truth values.
    extras : mapping of (row, …) ndarray
        The ``times`` and ``hidden`` units of a Trace that we exported, or a table's ``index``.
    """

    values: Array
    names: tuple[str, ...] | None = None
    purposes: Mapping[int, Purpose] = attrs.field(factory=dict, kw_only=True)
    complete: bool = attrs.field(default=False, kw_only=True)
    has_added_weights: bool = attrs.field(default=False, kw_only=True)
    faults: Mapping[int, str] = attrs.field(factory=dict, kw_only=True)
    words: Mapping[int, tuple[str, ...]] = attrs.field(factory=dict, kw_only=True)
    chains: IntArray | None = attrs.field(default=None, kw_only=True)
    has_stated_axes: bool = attrs.field(default=False, kw_only=True)
    row_names: tuple[str, ...] | None = attrs.field(default=None, kw_only=True)
    omitted: tuple[str, ...] = attrs.field(default=(), kw_only=True)
    statistics: Mapping[str, Array] = attrs.field(factory=dict, kw_only=True)
    origin: Origin = attrs.field(factory=Origin, kw_only=True)
    discrete: frozenset[int] = attrs.field(default=frozenset(), kw_only=True)
    extras: Mapping[str, Array] = attrs.field(factory=dict, kw_only=True)

    @classmethod
    def of_chains(
        cls, draws: Array, names: tuple[str, ...] | None = None, **known: Any
    ) -> "Columns":
        """Take an array of shape (chain, draw, N)."""
        n_chains, n_draws, dim = draws.shape
        chains = np.repeat(np.arange(n_chains), n_draws)
        return cls(draws.reshape(-1, dim), names, chains=chains, **known)

    @classmethod
    def of_series(cls, names: Sequence[object], series: Sequence[Any]) -> "Columns":
        """Take a vector for each name, of numbers or of anything else."""
        arrays, words = [], {}
        for column, one in enumerate(series):
            array = one
            if np.ma.isMA(one):
                array = np.ma.filled(np.ma.asarray(one).astype(float), np.nan)
            try:
                arrays.append(_numbers(array))
            except (TypeError, ValueError):
                labels, codes = np.unique(np.asarray(array).astype(str), return_inverse=True)
                arrays.append(codes.astype(np.float32))
                words[column] = tuple(labels.tolist())
        values = np.column_stack(arrays) if arrays else np.empty((0, 0))
        return cls(values, tuple(map(str, names)), words=words)

    @classmethod
    def of_frame(cls, frame: Any) -> "Columns":
        """Take a pandas data frame."""
        columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
        return cls.of_series(
            list(frame.columns),
            [
                c.to_numpy(na_value=np.nan, dtype=object) if c.hasnans else c.to_numpy()
                for c in columns
            ],
        )

    def with_weights(self, weights: Array) -> "Columns":
        """Add a column of weights, in place of any that served as those before."""
        earlier = (Purpose.WEIGHTS, Purpose.LOG_WEIGHTS)
        purposes = {
            at: Purpose.BOOKKEEPING if p in earlier else p for at, p in self.purposes.items()
        }
        return attrs.evolve(
            self,
            values=np.column_stack([self.values, weights]),
            names=self.names and (*self.names, "weight__"),
            purposes=purposes | {self.values.shape[1]: Purpose.WEIGHTS},
            has_added_weights=True,
        )

    def with_remark(self, remark: str) -> "Columns":
        """Record something that was assumed, unless the remark is empty."""
        return attrs.evolve(self, origin=self.origin.with_remark(remark))

    @property
    def labels(self) -> tuple[str, ...]:
        """The names, or else the numbers from 0, by which columns are chosen."""
        return labels_of(self.names, self.values.shape[1])

    def numbers(self, column: int) -> Array:
        """Return a column, with the words "true" and "false" as 1 and 0, and others as NaN."""
        if column not in self.words:
            return self.values[:, column]
        truth = {"true": 1.0, "false": 0.0}
        meanings = np.array([truth.get(word.lower(), np.nan) for word in self.words[column]])
        return meanings[self.values[:, column].astype(np.int64)]

    def rows(self, kept: Any) -> "Columns":
        """Keep some rows, given as a slice or a mask."""
        return attrs.evolve(
            self,
            values=self.values[kept],
            chains=None if self.chains is None else self.chains[kept],
            statistics={name: values[kept] for name, values in self.statistics.items()},
            extras={name: values[kept] for name, values in self.extras.items()},
        )


def _numbers(vector: Any) -> Array:
    array = np.asarray(vector)
    if array.dtype.kind in "cmM":
        raise TypeError("It is not real.")
    return array if array.dtype.kind == "f" else array.astype(np.float64)

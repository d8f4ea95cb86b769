"""Rows that have the same chain and the same draw, which no single run has."""

from collections.abc import Mapping

import numpy as np

from samplerzoo._typing import Array, IntArray
from samplerzoo.errors import InvalidTargetError, warn
from samplerzoo.runs.columns.layout import FEWEST_DRAWS
from samplerzoo.runs.columns.purposes import names_the_draw
from samplerzoo.runs.columns.table import Columns, Purpose

_RARE = 0.1  # of the rows: more repeats than resuming a run from a checkpoint would leave


def count_repeats(chain: IntArray, draw: Array) -> int:
    """Count the rows that have the chain and the draw of an earlier one."""
    order = np.lexsort([draw, chain])
    return int(np.count_nonzero((np.diff(chain[order]) == 0) & (np.diff(draw[order]) == 0)))


def are_rare(n_repeats: int, n_rows: int) -> bool:
    """Tell whether so few repeats leave the rows one run."""
    return n_repeats <= _RARE * n_rows


def chains_despite_repeats(
    table: Columns, found: Mapping[int, Purpose], chain: IntArray
) -> tuple[IntArray, str]:
    """Number anew the chains of runs that were joined, with a remark, or refuse a long table.

    The rows must be sorted by `chain`.
    """
    for at, label in enumerate(table.labels):
        draw = table.values[:, at]
        is_a_counter = found.get(at) is Purpose.COUNTER or label in ("draw", ".iteration")
        # A column with only a few values is a discrete variable, whatever it is called.
        if not (is_a_counter and names_the_draw(label)) or len(np.unique(draw)) < FEWEST_DRAWS:
            continue
        n_repeats = count_repeats(chain, draw)
        if not n_repeats:
            continue
        fact = f"In {n_repeats:,} of {len(chain):,} rows, the chain and {label} are repeats."
        begins = np.append(True, (np.diff(chain) != 0) | (np.diff(draw) <= 0))
        if are_rare(n_repeats, len(chain)):
            remark = f"{fact} They were kept, and count as further draws."
        elif begins.sum() <= len(chain) / FEWEST_DRAWS and not _has_an_index(table, chain, draw):
            chain = np.cumsum(begins) - 1
            remark = f"{fact} So it was taken to join several runs, with {begins.sum()} chains."
        else:
            raise InvalidTargetError(
                f"{fact} A table has that form if it has a row for each entry of a vector, as "
                "xarray's to_dataframe gives. Give the Dataset that it was made from, or give each "
                "entry a column and each chain its own number, without which rows that were "
                "shuffled cannot be put back in order."
            )
        warn(remark)
        return chain, remark
    return chain, ""


def _has_an_index(table: Columns, chain: IntArray, draw: Array) -> bool:
    """Tell whether the columns that have few values tell all the repeats apart."""
    most_values = len(chain) / FEWEST_DRAWS
    indices = [column for column in table.values.T if len(np.unique(column)) <= most_values]
    return len(np.unique(np.column_stack([chain, draw, *indices]), axis=0)) == len(chain)

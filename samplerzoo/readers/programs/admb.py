"""AD Model Builder's .cor: each parameter's estimate, standard deviation and correlations."""

import numpy as np

from samplerzoo._limits import check_dim
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.contents import Contents, Table, matrix_file
from samplerzoo.readers.text import Text


def claims(text: Text) -> bool:
    """Look for its first line."""
    return text.opening.startswith("The logarithm of the determinant of the hessian")


def read(text: Text) -> Contents:
    """List the covariance, with the estimates as its mean."""
    rows = [(number, line.split()) for number, line in text.lines[2:]]
    check_dim(len(rows))
    table = np.zeros((len(rows), len(rows) + 2))
    for at, (number, row) in enumerate(rows):
        try:
            table[at, : at + 3] = np.array(row[2:], dtype=float).reshape(at + 3)
        except ValueError:
            raise InvalidTargetError(
                f"Line {number} must hold an index, a name and {at + 3} numbers. Correct it."
            ) from None
    correlation = table[:, 2:] + np.tril(table[:, 2:], -1).T
    given = [row[1] for _, row in rows]  # the entries of a vector share its name
    names = (
        n if given.count(n) == 1 else f"{n}[{given[: at + 1].count(n)}]"
        for at, n in enumerate(given)
    )
    covariance = correlation * np.outer(table[:, 1], table[:, 1])
    return matrix_file(Table(covariance, tuple(names), mean=table[:, 0]))

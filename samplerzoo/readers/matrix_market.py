"""Matrix Market files."""

import io
import re
import warnings

import scipy.io
import scipy.sparse

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError
from samplerzoo.readers.decoding import decode
from samplerzoo.readers.table import Contents, Dialect, stored_array

_NUMBER = re.compile(r"-?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e-?[0-9]+)?")


def read_matrix_market(data: bytes, dialect: Dialect) -> Contents:
    """List the one matrix in the file."""
    with warnings.catch_warnings(action="ignore"):  # only its comments can be in a code page
        banner, *lines = (line.strip().lower() for line in decode(data, dialect.encoding))
    body = [" ".join(["%%MatrixMarket", *banner.split()[1:]])]
    for number, line in enumerate(lines, start=2):
        if line and not line.startswith("%"):
            body.append(line.replace("d", "e").replace("+", ""))
            # SciPy stops at the first character that it does not know, and reads 1,5 as 1.
            if not all(map(_NUMBER.fullmatch, body[-1].split())):
                raise InvalidTargetError(
                    f"Line {number} is not made of finite numbers: {line[:40]!r}. Correct it."
                )
    clean = "\n".join([*body, ""]).encode()
    n_rows, n_columns, n_entries, _, field, _ = scipy.io.mminfo(io.BytesIO(clean))
    if field == "pattern":
        raise InvalidTargetError("It holds only a pattern of entries, and no values.")

    def load() -> object:
        check_file_bytes(f"A list of {n_entries:,} entries", 8 * n_entries)
        matrix = scipy.io.mmread(io.BytesIO(clean))
        if scipy.sparse.issparse(matrix) and matrix.tocsr().nnz != matrix.nnz:
            raise InvalidTargetError(
                "It lists an entry twice, and the two would be added. A file marked symmetric "
                "must hold one triangle only."
            )
        return matrix

    return Contents({"": stored_array("", (n_rows, n_columns), load)})

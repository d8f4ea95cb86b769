"""R's .rds and .RData, through rdata, which parses them and evaluates nothing."""

import re
from typing import Any

from samplerzoo._limits import check_file_bytes
from samplerzoo._quiet import ignoring
from samplerzoo.errors import InvalidTargetError, LimitError, SamplerZooError, missing_extra
from samplerzoo.readers.contents import Contents, Dialect
from samplerzoo.readers.r_objects import FITTED_MODELS, unreadable, variables_of
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import list_tree

_SEQUENCE_BYTES = 48  # for each entry of 1:n, while rdata writes it out
_SAVE_ALONE = "In R, save the matrix or the draws alone, with saveRDS(x, 'x.rds')."


def claims(source: Source) -> bool:
    """Look for the mark of any of R's three encodings."""
    return bool(
        re.match(rb"RD[ABX][23]\r?\n|X\n\0\0|B\n[\2\3]\0|A\r?\n[23]\r?\n\d{6}\r?\n", source.head)
    )


def read(source: Source, dialect: Dialect) -> Contents:
    """List matrices, data frames, arrays of draws, and the runs of R's packages."""
    with missing_extra("rdata", extra="files"):
        import rdata

    expanded = 0

    def within_limits(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            nonlocal expanded
            expanded += abs(int(state.value[0]))
            check_file_bytes("A sequence in the file", _SEQUENCE_BYTES * expanded)
            return expand(state)

        return checked

    compact = {
        name: within_limits(expand) if name.startswith(b"compact_") else expand
        for name, expand in rdata.parser.DEFAULT_ALTREP_MAP.items()
    }
    data = source.data()
    try:
        with ignoring():  # about the extension, which it cannot see
            parsed = rdata.parser.parse_data(data, altrep_constructor_dict=compact)
    except (RecursionError, NotImplementedError, KeyError, ValueError) as error:
        if isinstance(error, SamplerZooError):
            raise
        raise _why_it_was_not_parsed(error, data) from error
    return list_tree(variables_of(parsed.object, is_a_workspace=source.head.startswith(b"RD")))


def _why_it_was_not_parsed(error: Exception, data: bytes) -> Exception:
    """Tell a valid file with code in it, which rdata cannot always follow, from a damaged one."""
    for name in FITTED_MODELS:
        if len(name).to_bytes(4) + name.encode() in data:
            return unreadable(name)
    if isinstance(error, RecursionError):
        return LimitError(f"The file is nested too deeply for us to parse. {_SAVE_ALONE}")
    if isinstance(error, ValueError) and "RObjectType" not in str(error):
        return error
    return InvalidTargetError(f"It holds an object that only R can open. {_SAVE_ALONE}")

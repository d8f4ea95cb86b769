"""Numbers and tables for an 80-column terminal, in ASCII, and for a notebook."""

import html
import re
import shlex
import sys
import textwrap
from collections.abc import Iterable, Sequence

WIDTH = 80
MOST_NAMED = 3
# A comma separates names, unless it is inside brackets or has a backslash before it.
OUTER_COMMA = re.compile(r"(?<!\\),(?![^\[(]*[\])])")
_LEAST_LABEL_WIDTH = 12


def number(value: float, digits: int = 3) -> str:
    """Format a figure to some significant digits, in as few characters as stay readable."""
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if -3 <= int(exponent) < 5:
        return f"{value:.{max(0, digits - 1 - int(exponent))}f}"
    return f"{mantissa}e{int(exponent)}"


def rounded(value: float, digits: int = 3) -> str:
    """Format a count or a setting, with no trailing zeros and with its thousands marked."""
    return f"{float(f'{value:.{digits}g}'):,.10g}" if value < 1e9 else number(value, digits)


def listed(items: Sequence[str]) -> str:
    """Join names as in a sentence. Of a long list, name the first few and count the rest."""
    if len(items) > MOST_NAMED + 1:
        items = [*items[:MOST_NAMED], f"{len(items) - MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def flag_value(names: Iterable[str], escaped: bool = True) -> str:
    """Write names as they would be typed in a shell, after --select or --exclude."""
    patterns = [OUTER_COMMA.sub(r"\\,", name) if escaped else name for name in names]
    if escaped:  # a closing bracket with no opening one would hide the comma before its name
        patterns = [re.sub(r"^([^\[(]*)[\])]", r"\1?", pattern) for pattern in patterns]
    return shell_word(",".join(patterns))


def shell_word(text: str) -> str:
    """Quote a word if it needs it, in double quotes where they serve: cmd.exe knows no others."""
    if shlex.quote(text) == text:
        return text
    is_special_in_double_quotes = re.search(r'["$`!]|\\(\\|$)', text)
    if is_special_in_double_quotes and sys.platform != "win32":
        return shlex.quote(text)
    return '"' + text.replace('"', '""') + '"'


def paragraph(text: str, indent: str = "  ") -> str:
    """Wrap a note, with anything that could move the cursor blanked."""
    return textwrap.fill(_printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def text_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Lay out rows that each begin with a label, under headings of two lines."""
    from tabulate import tabulate

    rows = list(rows)
    others = zip(*(row[1:] for row in [headings, *rows]), strict=True)
    taken = sum(
        2 + max(len(line) for cell in column for line in cell.split("\n")) for column in others
    )
    room = max(_LEAST_LABEL_WIDTH, WIDTH - taken)
    cells = [[textwrap.fill(_printable(row[0]), room), *row[1:]] for row in rows]
    # The headings go in as a row, since tabulate pads real ones too widely for 80 columns.
    lines = tabulate(
        [headings, *cells],
        tablefmt="plain",
        colalign=["left", *["right"] * (len(headings) - 1)],
        disable_numparse=True,
        preserve_whitespace=True,
    ).splitlines()
    return "\n".join([*lines[:2], "-" * max(map(len, lines)), *lines[2:]])


def html_table(
    above: Iterable[str],
    headings: Sequence[str],
    rows: Iterable[Sequence[str]],
    below: Iterable[str],
) -> str:
    """Do the same between two sets of paragraphs. Only the headings may hold markup."""

    def paragraphs(texts: Iterable[str]) -> str:
        escaped = (html.escape(_printable(text)) for text in texts)
        return "".join(f"<p>{text.replace('tau_m', 'τ<sub>m</sub>')}</p>" for text in escaped)

    head = "".join(f"<th>{heading}</th>" for heading in headings[1:])
    body = "".join(
        f'<tr><th style="text-align:left;white-space:nowrap">{html.escape(label)}</th>'
        + "".join(f"<td>{html.escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for label, *cells in rows
    )
    return (
        f'<div class="samplerzoo">{paragraphs(above)}<div style="overflow-x:auto">'
        f'<table class="dataframe" style="text-align:right">'
        f'<thead><tr><th style="text-align:left">{headings[0]}</th>{head}</tr></thead>'
        f"<tbody>{body}</tbody></table></div>{paragraphs(below)}</div>"
    )


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

"""The page that reproduces the paper reads without being built, and its claims are today's."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/paper.md").read_text(encoding="utf-8")
STORED = re.search(r"writes this table\. -->(.*)<!-- End", PAGE, re.DOTALL)[1]
NUMBER = re.compile(r"\d+(?:,\d{3})*(?:\.(\d+))?")

# Another processor leads a search to another network, as another seed does. Over 20 seeds, every
# number stayed within one in its last digit, except in these claims. Theirs have a standard
# deviation of up to 5%, and are allowed four times that.
DEPEND_ON_THE_SEED = ("A random S gives", "The optimised networks step")
COUNTS = "The optimal spectrum has"


def agree(stored, computed):
    """Tell whether two rows have the same words, and numbers that are as near as they must be."""
    claim = stored.split("|")[1].strip()
    if claim != computed.split("|")[1].strip() or claim.startswith(COUNTS):
        return stored == computed
    if NUMBER.sub("#", stored) != NUMBER.sub("#", computed):
        return False
    for old, new in zip(NUMBER.finditer(stored), NUMBER.finditer(computed), strict=True):
        before, now = (float(number[0].replace(",", "")) for number in (old, new))
        last_digit = 10.0 ** -len(old[1] or "")
        allowed = 0.2 * before if claim.startswith(DEPEND_ON_THE_SEED) else 1.001 * last_digit
        if abs(now - before) > allowed:
            return False
    return True


@pytest.mark.slow
def test_the_stored_claims_are_the_computed_ones():
    command = [sys.executable, "-X", "utf8", "-c", "import claims; print(claims.table())"]
    computed = subprocess.check_output(command, cwd=ROOT / "examples/figures", encoding="utf-8")
    rows = zip(STORED.strip().splitlines(), computed.splitlines(), strict=True)
    assert [pair for pair in rows if not agree(*pair)] == [], "Run `make figures`."


@pytest.mark.parametrize(
    ("claim", "stored", "computed", "agrees"),
    [
        ("Gibbs", "186 ms | Holds", "187 ms | Holds", True),
        ("Gibbs", "186 ms | Holds", "188 ms | Holds", False),
        ("Gibbs", "186 ms | Holds", "186 ms | **Differs.**", False),
        ("Balance", "-0.30 | Holds", "0.30 | Holds", False),
        ("Balance", "-0.30 | Holds", "-0.32 | Holds", False),
        ("A random S gives", "8.2 | Holds", "7.2 | Holds", True),
        ("A random S gives", "8.2 | Holds", "6.2 | Holds", False),
        ("The optimal spectrum has", "30, 10 | Holds", "31, 9 | Holds", False),
    ],
)
def test_only_a_change_that_a_seed_could_make_is_forgiven(claim, stored, computed, agrees):
    assert agree(f"| {claim} | {stored} |", f"| {claim} | {computed} |") == agrees


def test_the_page_needs_no_build_and_shows_every_stored_figure():
    assert "```{" not in PAGE
    assert "$" not in PAGE
    shown = [ROOT / "docs" / path for path in re.findall(r"!\[.+\]\((.+)\)", PAGE)]
    assert shown == sorted((ROOT / "docs/figures").glob("*.png"))
    assert len(shown) == 6
    assert sum(path.stat().st_size for path in shown) < 400_000

"""Show a user's labels as they were written, in whatever script."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import ParamSpec, TypeVar

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from samplerzoo._quiet import ignoring
from samplerzoo.errors import warn

_Arguments = ParamSpec("_Arguments")
_Drawn = TypeVar("_Drawn", bound=Artist)
_viewer_has_fonts = ContextVar("viewer_has_fonts", default=False)


def literal(text: str) -> str:
    """Keep a label from being read as mathematics, hidden from a legend, or drawn as boxes."""
    lacking = {c for c in text if not (_viewer_has_fonts.get() or _family(c) is not None)}
    if lacking:
        warn(
            f"No installed font can draw {text!r}, so it is shown by its code points. Install "
            "one that can, such as Noto Sans, or use a report, whose text the browser draws."
        )
    shown = "".join(ascii(c)[1:-1] if c in lacking else c for c in text).replace("$", r"\$")
    if shown.startswith("_"):  # Matplotlib would leave such a label out of a legend
        return "\N{ZERO WIDTH SPACE}" + shown
    return shown


def lettered(draw: Callable[_Arguments, _Drawn]) -> Callable[_Arguments, _Drawn]:
    """Give each text of a drawing the further fonts that it needs."""

    @functools.wraps(draw)
    def with_fonts(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Drawn:
        drawn = draw(*args, **kwargs)
        for text in _texts(drawn):
            further = sorted(set(filter(None, map(_family, text.get_text()))))
            if further:
                text.set_fontfamily([*text.get_fontfamily(), *further])
        return drawn

    return with_fonts


@contextlib.contextmanager
def for_a_browser() -> Iterator[None]:
    """Keep every letter, for a picture whose viewer will find the fonts."""
    token = _viewer_has_fonts.set(True)
    try:
        with ignoring(UserWarning, matching="Glyph"):
            yield
    finally:
        _viewer_has_fonts.reset(token)


def _texts(artist: Artist) -> Iterator[Text]:
    """Yield every text that may hold a name. ``findobj`` would first make all the minor ticks."""
    if isinstance(artist, Text):
        yield artist
    children = (
        [artist.label, *artist.majorTicks] if isinstance(artist, Axis) else artist.get_children()
    )
    for child in children:
        yield from _texts(child)


@functools.cache
def _family(letter: str) -> str | None:
    """Name a font that has this letter. That is "" if the usual one has, and None if none has."""
    if letter.isascii() or _has(font_manager.findfont(font_manager.FontProperties()), letter):
        return ""
    manager = font_manager.fontManager
    # Matplotlib lists the fonts once, and so misses those installed since.
    for path in sorted(
        font_manager.findSystemFonts(),
        key=lambda path: ("Sans" not in path, "Regular" not in path, path),
    ):
        if _has(path, letter):
            with contextlib.suppress(OSError, RuntimeError, NotImplementedError):
                if all(font.fname != path for font in manager.ttflist):
                    manager.addfont(path)
                return FT2Font(path).family_name
    return None


def _has(path: str, letter: str) -> bool:
    with contextlib.suppress(OSError, RuntimeError):
        font = FT2Font(path)
        return font.scalable and font.get_char_index(ord(letter)) > 0
    return False

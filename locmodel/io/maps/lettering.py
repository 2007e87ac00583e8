"""Users' text in matplotlib: never typeset as mathematics, and in a font that has its letters."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from matplotlib import font_manager, ft2font, style

from locmodel.io.maps.scene import INK
from locmodel.io.printable import printable

_USUAL = "DejaVu Sans"  # It comes with matplotlib.
_TRIED_FIRST = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "Arial Unicode MS")


def fonts_for(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """Installed fonts that together have the letters of these texts, and the letters that none has."""
    missing = {letter for text in texts for letter in printable(text) if not letter.isascii()}
    upright = [font for font in font_manager.fontManager.ttflist if font.style == "normal"]
    files = {font.name: font.fname for font in upright if not font.name.startswith("Last Resort")}
    families = []
    for name in (_USUAL, *_TRIED_FIRST, *sorted(files, key=lambda name: ("Sans" not in name, name))):
        if missing and name in files:
            with suppress(OSError, RuntimeError):  # Removed or damaged since matplotlib listed it.
                font = ft2font.FT2Font(files[name])
                if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
                    families.append(name)
                    missing -= found
    return list(dict.fromkeys([_USUAL, *families])), missing


@contextmanager
def house_style(families: list[str]) -> Iterator[None]:
    """Draw the same whatever the user's matplotlib settings are."""
    settings: dict[str, Any] = {
        "font.family": families,
        "font.size": 10,
        "text.parse_math": False,
        "text.color": INK,
        "axes.labelcolor": INK,
        "hatch.linewidth": 0.5,
        "agg.path.chunksize": 20_000,
        "svg.fonttype": "none",
        "svg.hashsalt": "locmodel",
    }
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield

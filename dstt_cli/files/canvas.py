"""What all pictures share: text that stays text, fonts that have the user's letters, and saving."""

import gc
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from typing import Self


@contextmanager
def _matplotlib_quiet() -> Iterator[None]:
    """Matplotlib logs its search for fonts, which says nothing to our users."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _load_matplotlib() -> None:
    """Import Matplotlib whatever MPLBACKEND says. Import this module before any of Matplotlib.

    A notebook names a backend there that our environment may lack, and the import then fails.
    Our figures need no backend, but the user's own do, so a valid one is still set.
    """
    backend = os.environ.get("MPLBACKEND")
    if "matplotlib" in sys.modules or not backend:
        return
    del os.environ["MPLBACKEND"]
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend


with _matplotlib_quiet():
    _load_matplotlib()
    from matplotlib import font_manager, ft2font, style
    from matplotlib.figure import Figure

log = logging.getLogger(__name__)

# Okabe and Ito's colours, which people with the common kinds of colour blindness can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"

_BASE_FONT = "DejaVu Sans"
_NO_DATES: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def drawing(texts: Iterable[str]) -> AbstractContextManager[None]:
    """Settings for figures that will show these texts, whatever the user's matplotlibrc says."""
    return _drawing_with(fonts_for(texts))


@contextmanager
def _drawing_with(font_files: Sequence[str]) -> Iterator[None]:
    extra = [ft2font.FT2Font(file).family_name for file in font_files]
    settings = {
        "text.parse_math": False,
        "font.family": [_BASE_FONT, *extra],
        "font.size": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "dstt",
        # Journals ask for TrueType, but CJK fonts often cannot be embedded as that.
        "pdf.fonttype": 3 if extra else 42,
    }
    with (
        _matplotlib_quiet(),
        _fonts_listed(font_files),
        style.context(["default", settings]),
        warnings.catch_warnings(),
        _quick_collections(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def _fonts_listed(files: Sequence[str]) -> Iterator[None]:
    """Have these fonts in Matplotlib's list meanwhile. It lacks any that were installed later."""
    fonts = font_manager.fontManager.ttflist
    before = list(fonts)
    try:
        for file in files:
            font_manager.fontManager.addfont(file)
        yield
    finally:
        fonts[:] = before


def image_bytes(figure: Figure, kind: str, dpi: float = 130) -> bytes:
    """A figure as `png`, `svg` or `pdf`."""
    out = io.BytesIO()
    figure.savefig(out, format=kind, dpi=dpi, metadata=_NO_DATES[kind])
    return out.getvalue()


@dataclass(frozen=True)
class Picture:
    """A figure of a report, and what it shows."""

    name: str
    caption: str
    png: bytes
    pdf: bytes

    @classmethod
    def of(cls, name: str, caption: str, figure: Figure) -> Self:
        """Save a figure; call it within `drawing`."""
        return cls(name, caption, image_bytes(figure, "png"), image_bytes(figure, "pdf"))

    @property
    def files(self) -> dict[str, bytes]:
        """Its files, by their names in the report's folder."""
        return {f"figures/{self.name}.png": self.png, f"figures/{self.name}.pdf": self.pdf}


@dataclass(frozen=True)
class Sketch:
    """A picture that is still to be drawn. It can be pickled, and so drawn by another process."""

    name: str
    caption: str
    figure: Callable[[], Figure]
    fonts: Sequence[str]
    """What `fonts_for` gave for the report's texts."""

    def __call__(self) -> Picture:
        with _drawing_with(self.fonts):
            return Picture.of(self.name, self.caption, self.figure())


@contextmanager
def _quick_collections() -> Iterator[None]:
    """Embedding a font makes so much garbage that collections are a fifth of the drawing time.

    Meanwhile they skip the objects that exist already, most of which are the libraries' own.
    """
    if gc.get_freeze_count():  # The caller has frozen objects, and unfreezing would release them.
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def fonts_for(texts: Iterable[str]) -> list[str]:
    """The files of the fonts that have those letters of these texts which the base font lacks."""
    letters = {letter for text in texts for letter in text if letter > "~"}
    if not letters:
        return []
    with _matplotlib_quiet():
        missing = _lacking(font_manager.findfont(_BASE_FONT), letters)
    if not missing:
        return []
    # Fonts that were installed after Matplotlib listed them count too.
    files = font_manager.findSystemFonts()
    chosen = []
    for file in sorted(files, key=_plainest_first):
        still_missing = _lacking(file, missing)
        if still_missing != missing:
            chosen.append(file)
            missing = still_missing
        if not missing:
            break
    if missing:
        sample = "".join(sorted(missing)[:10])
        log.warning(
            "No installed font has %s, so pictures show boxes there (try Noto fonts).", sample
        )
    return chosen


def _plainest_first(file: str) -> tuple[bool, bool, bool, str]:
    return "Bold" in file, "Sans" not in file, "Regular" not in file, file


def _lacking(file: str, letters: set[str]) -> set[str]:
    try:
        font = ft2font.FT2Font(file)
    except (OSError, RuntimeError):
        return letters
    if not font.scalable or "Emoji" in font.family_name:
        return letters
    return {letter for letter in letters if not font.get_char_index(ord(letter))}

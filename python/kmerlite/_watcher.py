"""Passes on what a call has to say: warnings, hints and progress."""

from __future__ import annotations

import os
import sys
import time
import warnings

from ._errors import Warning

# A call that ends sooner shows no progress.
PATIENCE_SECONDS = 0.5
REDRAW_SECONDS = 0.2
BAR_WIDTH = 30


class Watcher:
    """Hears the native module during one call. Leaving its `with` block removes the bar."""

    def __init__(self, progress: bool | None) -> None:
        self._progress = progress
        self._started = time.monotonic()
        self._next_drawing = self._started + PATIENCE_SECONDS
        self._drawn = ""

    def __enter__(self) -> Watcher:
        return self

    def __exit__(self, *exception: object) -> None:
        self._erase()

    def hear(self, cautions: list[str], notes: list[str], stage: str, steps: int, total: int | None) -> None:
        """Takes the news since the last time, and how far the current stage has come."""
        if cautions or notes:
            self._erase()
        for note in notes:
            # Imported late, since the `kmerlite` command would wait for it at every start.
            import logging

            logging.getLogger("kmerlite").info("%s", note)
        for caution in cautions:
            warnings.warn(caution, Warning, stacklevel=_levels_to_caller())
        now = time.monotonic()
        if now >= self._next_drawing and (_is_watched() if self._progress is None else self._progress):
            self._next_drawing = now + REDRAW_SECONDS
            self._draw(f"{stage or 'working'} {_bar(steps, total)}{now - self._started:.0f} s")

    def _draw(self, line: str) -> None:
        print("\r" + line.ljust(len(self._drawn)), end="", file=sys.stderr, flush=True)
        self._drawn = line

    def _erase(self) -> None:
        if self._drawn:
            print("\r" + " " * len(self._drawn) + "\r", end="", file=sys.stderr, flush=True)
            self._drawn = ""


def _bar(steps: int, total: int | None) -> str:
    if not total:
        return ""
    share = min(steps / total, 1)
    return f"[{'=' * int(share * BAR_WIDTH):{BAR_WIDTH}}] {share:4.0%}  "


def _is_watched() -> bool:
    """Whether standard error is a notebook or a terminal."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _levels_to_caller() -> int:
    """The `stacklevel` at which a warning points to the user's own line."""
    package = os.path.dirname(__file__)
    frame = sys._getframe(1)
    level = 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == package:
        frame = frame.f_back
        level += 1
    return level

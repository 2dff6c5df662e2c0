"""The table that a method gives."""

from __future__ import annotations

import importlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NoReturn, cast

from . import _display
from ._errors import ArgumentTypeError
from ._native import Source
from ._watcher import Watcher

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow


class Table:
    """The rows of a command, with its columns: text, `uint64` or `float64`, unrounded.

    It is an Arrow stream, so PyArrow, Polars and DuckDB take it as it is. It can be read any number
    of times, also after its database is closed or changed. A small table is in memory; a large one
    is worked out anew for each reading, a batch at a time.
    """

    __module__ = "kmerlite"

    def __init__(self, source: Source, progress: bool | None) -> None:
        if not isinstance(source, Source):
            raise ArgumentTypeError("a Table comes from a method of a Database")
        self._source = source
        self._progress = progress

    @property
    def columns(self) -> list[str]:
        """The names of the columns. One that repeats another gains an underscore."""
        return self._source.names()

    def to_arrow(self) -> pyarrow.Table:
        """All rows, as a `pyarrow.Table`."""
        return _imported("pyarrow", "arrow").table(self._in_memory())

    def to_pandas(self) -> pandas.DataFrame:
        """All rows, as a pandas DataFrame. It needs PyArrow too."""
        _imported("pandas", "pandas")
        _imported("pyarrow", "pandas")
        # Most text is k-mers, which do not repeat.
        return cast("pandas.DataFrame", self.to_arrow().to_pandas(deduplicate_objects=False))

    def to_polars(self) -> polars.DataFrame:
        """All rows, as a Polars DataFrame."""
        return cast("polars.DataFrame", _imported("polars", "polars").DataFrame(self._in_memory()))

    def batches(self) -> Iterator[Table]:
        """The rows in order, as tables of a few megabytes each. An empty table has one, with no rows."""
        batches = self._source.batches()
        while True:
            with Watcher(self._progress) as watcher:
                batch = batches.next(watcher)
            if batch is None:
                return
            yield Table(batch, self._progress)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Each row as a tuple of `str`, `int` and `float`, with `None` for no value."""
        for batch in self.batches():
            yield from zip(*batch._source.cells(batch._source.held_rows()), strict=True)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """A new reading, by Arrow's PyCapsule interface. The columns keep their own types."""
        self._pass_on_warnings()
        return self._source.stream()

    def __repr__(self) -> str:
        return _display.as_text(self.columns, self._source.cells(_display.ROWS), self._size())

    def _repr_html_(self) -> str:
        return _display.as_html(self.columns, self._source.cells(_display.ROWS), self._size())

    def __reduce__(self) -> NoReturn:
        raise ArgumentTypeError("a Table cannot be pickled or copied; use its to_arrow(), or its Database")

    def __del__(self) -> None:
        if hasattr(self, "_source"):
            self._pass_on_warnings()

    def _pass_on_warnings(self) -> None:
        """Gives those that came up while another library read, on threads that cannot call Python."""
        if not self._source.is_whole():
            self._source.deliver(Watcher(progress=False))

    def _in_memory(self) -> Table:
        """Reading it here lets Ctrl-C through, and raises our exceptions and not Arrow's."""
        with Watcher(self._progress) as watcher:
            return Table(self._source.collect(watcher), self._progress)

    def _size(self) -> str:
        rows = self._source.held_rows()
        bound = "" if self._source.is_whole() else "at least "
        return f"{bound}{rows:,} row{'' if rows == 1 else 's'}, {len(self.columns):,} columns"


def _imported(name: str, extra: str) -> Any:  # noqa: ANN401 (a module)
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        raise ModuleNotFoundError(f"this needs {name}; pip install 'kmerlite[{extra}]'", name=name) from None

"""SQLite for k-mers: index reads or genomes once into one file, then ask it things.

    db = kmerlite.index("lab.kmdb", sheet="samples.csv", min_count=2)
    db.lookup({"mecA": "ATGA…"}, min_fraction=0.9).to_pandas()

`index` builds a `Database` and `open` opens one. Its methods give NumPy arrays and `Table`s.
"""

from ._database import Database, open
from ._errors import Error, Warning
from ._index import index
from ._native import VERSION as _VERSION
from ._table import Table

__version__: str = _VERSION
__all__ = ["Database", "Error", "Table", "Warning", "index", "open"]

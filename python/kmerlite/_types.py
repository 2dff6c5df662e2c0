"""The types of arguments."""

import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

Path: TypeAlias = str | os.PathLike[str]
# One name or expression, or several.
Texts: TypeAlias = str | Iterable[str]
# 0.8 or "80%".
Fraction: TypeAlias = float | str
# A number of samples, or a share such as "10%".
Quota: TypeAlias = int | str
# A sequence, several, several by name, or a file of them.
Queries: TypeAlias = str | bytes | Iterable[str | bytes] | Mapping[str, str | bytes] | os.PathLike[str]

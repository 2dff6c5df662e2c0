"""Builds a database."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

from . import _native
from ._database import Database, check_progress
from ._types import Path, Texts
from ._watcher import Watcher


def index(
    path: Path,
    files: Path | Iterable[Path] | None = None,
    *,
    sheet: Path | None = None,
    matrix: Path | None = None,
    k: int | None = None,
    min_count: int | Literal["auto"] | None = None,
    paired: bool = False,
    join_lanes: bool = False,
    sample: str | None = None,
    per_record: bool = False,
    file_columns: Texts | None = None,
    logan: bool = False,
    records: bool = False,
    no_qualities: bool = False,
    countgraph: bool = False,
    relative_paths: bool = False,
    description: str | None = None,
    creator: str | None = None,
    force: bool = False,
    threads: int | None = None,
    memory: int | str | None = None,
    tmp: Path | None = None,
    reference: Path | None = None,
    progress: bool | None = None,
) -> Database:
    """Counts k-mers into a new database, which appears whole or not at all, and opens it.

    Args:
        path: The database to write.
        files: Sequence files, or folders of them: a sample each.
        sheet: In place of `files`, a sheet of samples, their files, groups and traits (`--fof`).
        matrix: In place of `files`, a text table of k-mers and counts.
        k: The length of a k-mer, from 1 to 63; by default 31.
        min_count: Keeps a k-mer in a sample if it occurs there this often (`-a`); by default 1.
            "auto" takes it from each sample's spectrum.
        paired: Files whose names differ only in a mate suffix are one sample.
        join_lanes: As `paired`, and the lanes of a library are one sample too.
        sample: All files are one sample of this name.
        per_record: Each record is a sample.
        file_columns: The sheet's columns of files; by default all that hold sequence files.
        logan: The files are unitigs, with their k-mers' count in their headers.
        records: Also keeps every record, for `Database.locate`.
        no_qualities: With `records`, keeps only names and bases.
        countgraph: Also stores the countgraph "all", which estimates the counts under `min_count`.
        relative_paths: Records the files' paths relative to the database.
        description: What the database is.
        creator: Who made it; by default the user.
        force: Replaces a file that exists.

    `threads`, `memory`, `tmp`, `reference` and `progress` are as for `open`.
    """
    keywords = dict(locals())
    with Watcher(check_progress(progress)) as watcher:
        _native.index(keywords, watcher)
    return Database(path, threads=threads, memory=memory, tmp=tmp, reference=reference, progress=progress)

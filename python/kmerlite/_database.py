"""An open database. Each method hands its arguments to the native module, which checks them."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, Literal, overload

from ._errors import ArgumentTypeError, Error, UsageError
from ._native import Handle
from ._table import Table
from ._types import Fraction, Path, Queries, Quota, Texts
from ._watcher import Watcher

if TYPE_CHECKING:
    import pathlib

    import numpy as np
    from numpy.typing import NDArray


def open(
    path: Path,
    *,
    threads: int | None = None,
    memory: int | str | None = None,
    tmp: Path | None = None,
    reference: Path | None = None,
    progress: bool | None = None,
) -> Database:
    """Opens a database. It needs no lock and no write access.

    Args:
        path: The database's file.
        threads: How many threads a call may use; by default all cores.
        memory: The most memory for building and sorting, in bytes or as "4G"; by default 2G.
        tmp: The folder for what does not fit in memory.
        reference: The genome that CRAM input was written against.
        progress: Whether long calls draw a bar; by default only on a terminal or in a notebook.
    """
    return Database(**locals())


def check_progress(progress: object) -> bool | None:
    """The argument `progress`, unless it is wrong."""
    if progress is None or isinstance(progress, bool):
        return progress
    raise ArgumentTypeError(f"progress: expected True, False or None, not {type(progress).__name__}")


class Database:
    """A database, as `open` and `index` give it.

    Each call answers from the newest version of the file. It can be shared by threads, pickled, and
    used after `fork`.

    The methods' keywords are their commands' flags. These mean the same wherever they occur:

    Args:
        samples: Only these samples, in this order: names, globs, groups or tests such as "country=US".
        where: Only k-mers for which this holds, as in "present(cases) >= 80% and A1 > 5"; or a list
            of such expressions.
        set: Only k-mers of this set, or of all these sets.
        min_present: Only k-mers in at least this many samples, or a share such as "10%".
        min_absent: Only k-mers missing from at least this many.
        queries: A sequence, a list of them, a dict of them by name, or a `pathlib.Path` of a file.
        file: A sequence file, a list or a table of queries, which come after any `queries`.
    """

    __module__ = "kmerlite"

    def __init__(
        self,
        path: Path,
        *,
        threads: int | None = None,
        memory: int | str | None = None,
        tmp: Path | None = None,
        reference: Path | None = None,
        progress: bool | None = None,
    ) -> None:
        handle = Handle(locals())
        self._handle: Handle | None = handle
        self._path = handle.path()
        self._progress = check_progress(progress)
        self._resources = {
            "threads": threads,
            "memory": memory,
            "tmp": tmp and os.path.abspath(tmp),
            "reference": reference and os.path.abspath(reference),
        }

    @property
    def path(self) -> pathlib.Path:
        """The absolute path of its file."""
        return self._path

    @property
    def k(self) -> int:
        """The length of its k-mers."""
        return self._open().k()

    @property
    def kmers(self) -> int:
        """How many distinct k-mers its samples have between them."""
        return self._open().kmers()

    @property
    def samples(self) -> list[str]:
        """The names of its samples, in order."""
        return self._open().samples()

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._handle is None

    def close(self) -> None:
        """Lets go of the file. Tables that it gave can still be read."""
        self._handle = None

    def count(
        self,
        queries: Queries | None = None,
        *,
        file: Path | None = None,
        samples: Texts | None = None,
        countgraph: str | None = None,
    ) -> NDArray[np.uint64]:
        """The counts of k-mers: a row for each window of each query, and a column for each sample.

        A query of n bases has n - k + 1 rows, and one shorter than k is an error. A window with a
        letter other than ACGT has zeros. `countgraph` answers from that countgraph, in one column.
        """
        if isinstance(queries, str) and file is None and countgraph is None:
            row = self._open().count_kmer(queries, samples)
            if row is not None:
                return row
        with Watcher(self._progress) as watcher:
            return self._open().count(locals(), watcher)

    def lookup(
        self,
        queries: Queries | None = None,
        *,
        file: Path | None = None,
        samples: Texts | None = None,
        min_fraction: Fraction | None = None,
        coverage: bool = False,
        min_coverage: Fraction | None = None,
        min_identity: Fraction | None = None,
        best: bool = False,
        all: bool = False,
        countgraph: str | None = None,
    ) -> Table:
        """Which samples carry each query, and how deeply.

        The columns are query, sample, kmers, found, fraction, mean and median. `Database` explains
        the keywords that are not listed here.

        Args:
            min_fraction: Only samples that have this share of a query's k-mers, as 0.9 or "90%".
            coverage: Adds the columns start, end, coverage and identity.
            min_coverage: Only rows that cover this share of the query; it implies `coverage`.
            min_identity: Only rows of at least this identity; it implies `coverage`.
            best: Only the best allele of each gene in each sample.
            all: Also the samples that have none.
            countgraph: Answers from this countgraph.
        """
        return self._table("lookup", locals())

    @overload
    def select(
        self,
        where: Texts | None = None,
        *,
        samples: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
        presence: bool = False,
        sorted: bool = False,
        revcomp: bool = False,
        limit: int | None = None,
        count: Literal[False] = False,
    ) -> Table: ...

    @overload
    def select(
        self,
        where: Texts | None = None,
        *,
        samples: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
        limit: int | None = None,
        count: Literal[True],
    ) -> int: ...

    def select(
        self,
        where: Texts | None = None,
        *,
        samples: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
        presence: bool = False,
        sorted: bool = False,
        revcomp: bool = False,
        limit: int | None = None,
        count: bool = False,
    ) -> Table | int:
        """All or chosen k-mers: the column kmer, and a count for each sample.

        `Database` explains the keywords that are not listed here.

        Args:
            presence: Gives 1 or 0 in place of counts.
            sorted: In alphabetical order.
            revcomp: Spells each k-mer as the reverse complement of its canonical form.
            limit: Stops after this many.
            count: Gives only the number of rows, as an int.
        """
        if count is False:
            return self._table("select", locals())
        if count is not True:
            raise ArgumentTypeError(f"count: expected True or False, not {type(count).__name__}")
        with Watcher(self._progress) as watcher:
            return self._open().count_chosen(locals(), watcher)

    def locate(
        self,
        queries: Queries | None = None,
        *,
        file: Path | None = None,
        samples: Texts | None = None,
        min_fraction: Fraction | None = None,
        max_gap: int = 1000,
        fasta: Path | None = None,
        flank: int | None = None,
    ) -> Table:
        """Where each query lies in the stored records, a row for each locus.

        The columns are query, sample, record, start, end, strand, found and fraction; start and end
        count from 1, and include both ends. `Database` explains the keywords that are not listed here.

        Args:
            min_fraction: Only loci that have this share of a query's k-mers.
            max_gap: How many bases may lie between the shared k-mers of one locus.
            fasta: Also writes the loci's sequences to this file, on their queries' strand.
            flank: Adds this many bases on either side of those.
        """
        return self._table("locate", locals())

    def matrix(
        self,
        where: Texts | None = None,
        *,
        samples: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
        file: Path | None = None,
        min_length: int | None = None,
        value: Literal["abundance", "fraction", "both", "presence"] = "abundance",
        metric: Literal["mean", "median"] = "mean",
        threshold: Fraction = 0.8,
        min_fraction: Fraction = 0,
        sequences: bool = False,
        fasta: Path | None = None,
    ) -> Table:
        """Each unitig's abundance: the column unitig, and a value for each sample.

        `Database` explains the keywords that are not listed here.

        Args:
            file: Gives a row for each sequence of this file, in place of the unitigs.
            min_length: Only rows of this many bases or more; by default 2k - 1 for unitigs.
            value: What a cell holds.
            metric: The abundance: the mean of all counts, or the median of those that are not zero.
            threshold: The share of its k-mers at which a row is present.
            min_fraction: Gives an abundance of 0 below this share of a row's k-mers.
            sequences: Names each row by its sequence.
            fasta: Also writes the unitigs to this file, under their ids.
        """
        return self._table("matrix", locals())

    def compare(
        self,
        where: Texts | None = None,
        *,
        samples: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
        square: Literal["shared", "jaccard", "a_in_b", "b_in_a", "bray_curtis", "mash"] | None = None,
        tree: Path | None = None,
        plot: Path | None = None,
    ) -> Table:
        """How alike each two samples are: a, b, shared, jaccard, a_in_b, b_in_a, bray_curtis and mash.

        `Database` explains the keywords that are not listed here.

        Args:
            square: Gives this one measure as a square table, with samples along both sides.
            tree: Also writes the samples' tree to this file, in Newick's format.
            plot: Also draws the Jaccard indices as a heat map, in this SVG file.
        """
        return self._table("compare", locals())

    def associate(
        self,
        trait: str | None = None,
        *,
        cases: Texts | None = None,
        controls: Texts | None = None,
        model: Literal["mixed", "linear", "fisher"] = "mixed",
        covariates: Texts | None = None,
        kinship: Path | None = None,
        maf: Fraction = 0.01,
        max_p: Fraction | None = None,
        kmers: bool = False,
        save: str | None = None,
        report: Path | None = None,
        plot: Path | None = None,
        along: Path | None = None,
        samples: Texts | None = None,
        where: Texts | None = None,
        set: Texts | None = None,
        min_present: Quota | None = None,
        min_absent: Quota | None = None,
    ) -> Table:
        """The unitigs that go with a trait: sequence, kmers, present, beta, se and p, by ascending p.

        `Database` explains the keywords that are not listed here.

        Args:
            trait: A numeric trait.
            cases: In place of a trait, the samples that count as 1, written as for `samples`.
            controls: The samples that count as 0.
            model: How to test. Only the mixed model allows for relatedness.
            covariates: Adjusts for these traits.
            kinship: A file with a square table of relatedness; by default it is the shared k-mers.
            maf: Tests a k-mer only if this share of the samples have it, and as many lack it.
            max_p: Keeps the rows up to this p-value; by default 0.05 over the number of patterns.
            kmers: Gives a row for each k-mer.
            save: Stores the rows' k-mers in the database, as a set of this name.
            report: Writes the study's figures to this file; JSON for .json.
            plot: Draws a QQ plot in this SVG file.
            along: Adds to it a Manhattan plot along this reference.
        """
        return self._table("associate", locals())

    def run(self, command: str) -> Table:
        """The table of any command of the shell that prints one, such as "histo -S a"."""
        return self._table("run", locals())

    def __enter__(self) -> Database:
        self._open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        try:
            facts = f"k={self.k}, samples={len(self.samples):,}, kmers={self.kmers:,}"
        except Error:
            facts = "closed" if self.closed else "unreadable"
        return f"<kmerlite.Database {str(self._path)!r}: {facts}>"

    def __getstate__(self) -> dict[str, Any]:
        self._open()
        return {"path": self._path, "progress": self._progress, **self._resources}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Database.__init__(self, **state)

    def _open(self) -> Handle:
        handle = self._handle
        if handle is None:
            raise UsageError(f"{self._path}: the database is closed")
        return handle

    def _table(self, method: str, keywords: dict[str, Any]) -> Table:
        with Watcher(self._progress) as watcher:
            return Table(self._open().table(method, keywords, watcher), self._progress)

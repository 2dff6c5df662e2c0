"""Times the module beside the command line: python beside_command.py DB KMERS.txt [--program KMERLITE]

KMERS.txt has a k-mer on each line. The two sides of a job take turns, and each opens the database anew.
"""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import pandas

import kmerlite

CALLS = 100_000


def best_seconds(runs: int, *jobs: Callable[[], object]) -> list[float]:
    """The least time of each job. Freeing its result is not counted."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(runs):
        for job, its_times in zip(jobs, times, strict=True):
            started = time.perf_counter()
            result = job()
            its_times.append(time.perf_counter() - started)
            del result
    return [min(its_times) for its_times in times]


def race(title: str, runs: int, ours: Callable[[], object], theirs: Callable[[], object]) -> None:
    module, command = best_seconds(runs, ours, theirs)
    print(f"{title}: module {module:.3f} s, command {command:.3f} s, {command / module:.2f} times as fast", flush=True)


def time_count(options: argparse.Namespace, kmers: list[str]) -> None:
    def of_list() -> object:
        return kmerlite.open(options.db).count(kmers)

    def of_file() -> object:
        return kmerlite.open(options.db).count(file=options.kmers)

    def to_file() -> object:
        folder = tempfile.TemporaryDirectory()
        with open(Path(folder.name, "counts.tsv"), "wb") as output:
            command = [options.program, "count", "-q", "-d", options.db, "-f", options.kmers]
            subprocess.run(command, stdout=output, check=True)
        return folder

    race(f"count a list of {len(kmers):,}", options.runs, of_list, to_file)
    race(f"count a file of {len(kmers):,}", options.runs, of_file, to_file)


def time_select(options: argparse.Namespace) -> None:
    def direct() -> object:
        return kmerlite.open(options.db).select(limit=options.rows).to_pandas()

    def piped() -> object:
        command = [options.program, "select", "-q", "-d", options.db, "--limit", str(options.rows)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            return pandas.read_csv(process.stdout, sep="\t")

    race(f"select {options.rows:,} rows to pandas", options.runs, direct, piped)


def time_single_calls(options: argparse.Namespace, kmers: list[str]) -> None:
    def loop(call: Callable[[str], object]) -> None:
        for kmer in kmers:
            call(kmer)

    db = kmerlite.open(options.db)
    counting, empty = best_seconds(options.runs, lambda: loop(db.count), lambda: loop(lambda kmer: None))
    print(f"one k-mer at a time: {(counting - empty) / len(kmers) * 1e6:.2f} µs over an empty call")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("db", type=Path)
    parser.add_argument("kmers", type=Path)
    parser.add_argument("--program", default="kmerlite", help="a native build starts sooner than the wheel's")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    kmers = options.kmers.read_text().split()
    time_count(options, kmers)
    time_single_calls(options, kmers[:CALLS])
    time_select(options)


if __name__ == "__main__":
    main()

"""What the tests share: seeded sequences, and the installed command to compare with."""

import csv
import random
import subprocess
import sys
from pathlib import Path

import pytest

import kmerlite

REPOSITORY = Path(__file__).parents[2]
SAMPLE_DB = REPOSITORY / "sample-db"
GENE_FILE = SAMPLE_DB / "resA.fa"
GENE = "".join(GENE_FILE.read_text().splitlines()[1:])
PROGRAM = Path(sys.executable).with_name("kmerlite")
# Rows enough that a table of them is not kept whole.
LARGE = 300_000


def dna(length: int, seed: int) -> str:
    return "".join(random.Random(seed).choices("ACGT", k=length))


def canonical(kmer: str) -> str:
    return min(kmer, kmer[::-1].translate(str.maketrans("ACGT", "TGCA")))


def write(name: str | Path, text: str) -> Path:
    Path(name).write_text(text)
    return Path(name)


def command(*words: object) -> str:
    """What the command prints."""
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, check=False, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_prints(table: kmerlite.Table, *words: object) -> None:
    """The table has rows, and is what the command prints but for rounding."""
    header, *printed = csv.reader(command(*words).splitlines(), delimiter="\t")
    rows = list(table.rows())
    assert table.columns == header
    assert len(rows) == len(printed) > 0
    for row, texts in zip(rows, printed, strict=True):
        for value, text in zip(row, texts, strict=True):
            if isinstance(value, float):
                assert value == pytest.approx(float(text), abs=6e-5, rel=1e-5)
            else:
                assert ("NA" if value is None else str(value)) == text


def in_own_interpreter(code: str) -> subprocess.CompletedProcess[str]:
    """For what could end or hang the interpreter."""
    return subprocess.run([sys.executable, "-c", code], capture_output=True, check=False, text=True, timeout=300)

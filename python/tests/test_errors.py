"""A failure is an exception that names its cause."""

import errno
import logging
import pickle
import random
import sys
from pathlib import Path
from typing import Any

import pytest
from lab import GENE, GENE_FILE, SAMPLE_DB, write

import kmerlite


@pytest.mark.parametrize(
    ("method", "keywords", "kind", "words"),
    [
        ("select", {"where": "R11 > 0"}, ValueError, "did you mean 'R1'"),
        ("select", {"where": 3}, TypeError, "where: expected a str, not int"),
        ("select", {"where": "\ud800"}, ValueError, "where: "),
        ("select", {"where": "(" * 100_000}, ValueError, ""),
        ("select", {"limit": -1}, ValueError, "limit: "),
        ("select", {"limit": 2**64}, ValueError, "limit: "),
        ("select", {"limit": 1.5}, ValueError, "limit: "),
        ("select", {"limit": True}, TypeError, "limit: "),
        ("select", {"sorted": "no"}, TypeError, "sorted: expected True or False"),
        ("select", {"count": "no"}, TypeError, "count: expected True or False"),
        ("select", {"samples": []}, ValueError, "samples: no sample is chosen"),
        ("select", {"samples": ["R1", 2]}, TypeError, "samples: "),
        ("select", {"min_present": 0.5}, ValueError, "min_present: .*'10%'"),
        ("matrix", {"value": "mean"}, ValueError, "value: expected one of 'abundance'"),
        ("matrix", {"file": GENE_FILE, "fasta": "x.fa"}, ValueError, "fasta cannot go with file"),
        ("matrix", {"fasta": "cohort.kmdb"}, Exception, "cohort.kmdb"),
        ("compare", {"square": "mush"}, ValueError, "square: "),
        ("compare", {"plot": "x.png"}, ValueError, "plot: plots are SVG"),
        ("compare", {"plot": "x", "tree": "./x"}, ValueError, "tree: it is the same file as plot"),
        ("compare", {"tree": "cohort.kmdb"}, Exception, "cohort.kmdb"),
        ("locate", {"queries": GENE, "flank": 5}, ValueError, "flank: "),
        ("associate", {"cases": "R1"}, ValueError, "both cases and controls"),
        ("associate", {"trait": "mic", "cases": "R1"}, ValueError, "cases cannot go with trait"),
        ("associate", {"trait": "mic", "along": GENE_FILE}, ValueError, "along: "),
        ("lookup", {}, ValueError, "give queries"),
        ("lookup", {"queries": GENE, "min_fraction": 90}, ValueError, "min_fraction: "),
        ("lookup", {"queries": GENE, "min_fraction": float("nan")}, ValueError, "min_fraction: "),
        ("lookup", {"queries": {1: GENE}}, TypeError, "queries: "),
        ("lookup", {"queries": str(GENE_FILE)}, ValueError, "is a file; write file="),
        ("lookup", {"file": "absent.fa"}, FileNotFoundError, "absent.fa"),
        ("count", {"queries": [GENE, None]}, TypeError, "queries: .*NoneType"),
        ("count", {"queries": "ACGT"}, ValueError, "4 bases, but k is 31"),
        ("count", {"queries": {"tiny": "ACGT"}}, ValueError, "tiny"),
        ("count", {"queries": GENE[:31], "samples": []}, ValueError, "samples: "),
        ("count", {"queries": GENE[:31], "samples": "R9"}, ValueError, "R9"),
        ("count", {"queries": GENE, "samples": "R1", "countgraph": "all"}, ValueError, "samples cannot go with"),
        ("run", {"command": "remove R1"}, ValueError, "prints no table"),
        ("run", {"command": "histo --sharng"}, ValueError, "--sharng"),
    ],
)
def test_a_bad_argument_is_named(
    db: kmerlite.Database, method: str, keywords: dict[str, Any], kind: type[Exception], words: str
) -> None:
    with pytest.raises(kind, match=words or None) as raised:
        getattr(db, method)(**keywords)
    assert isinstance(raised.value, kmerlite.Error)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    assert len(db.samples) == 6


@pytest.mark.parametrize(
    ("keywords", "kind", "words"),
    [
        ({"files": []}, ValueError, "no files"),
        ({"files": ["absent.fa"]}, FileNotFoundError, "absent.fa"),
        ({"files": [3]}, TypeError, "files: "),
        ({"sheet": "x.csv"}, ValueError, "files cannot go with sheet"),
        ({"per_record": True, "sample": "a"}, ValueError, "sample cannot go with per_record"),
        ({"k": 64}, ValueError, "k: .*63"),
        ({"min_count": 0}, ValueError, "min_count: "),
        ({"threads": 10**6}, ValueError, "threads: "),
        ({"memory": "1M"}, ValueError, "memory: "),
        ({"tmp": "absent"}, ValueError, "tmp: "),
        ({"progress": "yes"}, TypeError, "progress: "),
    ],
)
def test_a_failed_index_leaves_nothing(keywords: dict[str, Any], kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words) as raised:
        kmerlite.index("x.kmdb", **{"files": GENE_FILE, **keywords})
    assert isinstance(raised.value, kmerlite.Error)
    assert not list(Path().iterdir())


def test_files_that_are_there_or_not(db: kmerlite.Database) -> None:
    with pytest.raises(FileExistsError, match="force=True"):
        kmerlite.index(db.path, GENE_FILE)
    with pytest.raises(FileNotFoundError, match="absent.kmdb") as raised:
        kmerlite.open("absent.kmdb")
    assert raised.value.errno == errno.ENOENT
    for path in [GENE_FILE, ".", "a\0b", ""]:
        with pytest.raises(kmerlite.Error):
            kmerlite.open(path)


def test_a_closed_database(db: kmerlite.Database) -> None:
    assert repr(db) == f"<kmerlite.Database '{db.path}': k=31, samples=6, kmers={db.kmers:,}>"
    db.close()
    db.close()
    assert db.closed
    assert repr(db).endswith("closed>")
    for call in [lambda: db.k, db.select, db.__enter__, lambda: db.count(GENE[:31]), lambda: pickle.dumps(db)]:
        with pytest.raises(ValueError, match="closed"):
            call()


def test_damage_is_an_error_or_harmless(db: kmerlite.Database, capfd: pytest.CaptureFixture[str]) -> None:
    def answers(database: kmerlite.Database) -> object:
        return database.count(GENE[:31]).tolist(), database.select().to_arrow()

    whole = (SAMPLE_DB / "cohort.kmdb").read_bytes()
    expected = answers(db)
    errors = 0
    for seed in range(30):
        at = random.Random(seed).randrange(len(whole) if seed % 2 else 16_000)
        Path(f"{seed}.kmdb").write_bytes(whole[:at] + (b"\xff" * 64 + whole[at + 64 :] if seed % 3 else b""))
        try:
            assert answers(kmerlite.open(f"{seed}.kmdb")) == expected
        except kmerlite.Error as error:
            assert f"{seed}.kmdb" in str(error)
            errors += 1
    assert errors >= 10
    assert capfd.readouterr().err == ""


def test_a_warning_points_at_the_call(db: kmerlite.Database) -> None:
    with pytest.warns(kmerlite.Warning) as caught:
        assert db.count("N" * 31).tolist() == [[0] * 6]
    assert [warning.filename for warning in caught] == [__file__]


def test_a_hint_is_logged_in_keywords(caplog: pytest.LogCaptureFixture) -> None:
    mates = [write(f"a_{mate}.fq", f"@r\n{GENE}\n+\n{'I' * len(GENE)}\n") for mate in (1, 2)]
    with caplog.at_level(logging.INFO, "kmerlite"):
        kmerlite.index("x.kmdb", mates)
    assert "paired=True" in caplog.text


def test_a_missing_library_is_named(db: kmerlite.Database, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match=r"kmerlite\[polars\]"):
        db.compare().to_polars()

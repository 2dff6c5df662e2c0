import shutil
from pathlib import Path

import pytest
from lab import LARGE, SAMPLE_DB, dna, write

import kmerlite


@pytest.fixture(autouse=True)
def own_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("KMERLITE_DB", raising=False)


@pytest.fixture
def db() -> kmerlite.Database:
    """A copy of the sample database."""
    return kmerlite.open(shutil.copy(SAMPLE_DB / "cohort.kmdb", "cohort.kmdb"))


@pytest.fixture(scope="session")
def large(tmp_path_factory: pytest.TempPathFactory) -> kmerlite.Database:
    """One genome of `LARGE` k-mers, with nothing that repeats."""
    folder = tmp_path_factory.mktemp("large")
    return kmerlite.index(folder / "large.kmdb", write(folder / "genome.fa", f">g\n{dna(LARGE + 30, 1)}\n"))

"""Runs the tour in docs/python.md."""

import doctest
import re
import shutil
from pathlib import Path

import pytest
from lab import REPOSITORY, SAMPLE_DB


def test_the_tour_prints_what_it_says(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("MPLBACKEND", "svg")
    shutil.copytree(SAMPLE_DB, "sample-db")
    page = (REPOSITORY / "docs/python.md").read_text()
    code = "\n".join(re.findall(r"```pycon\n(.*?)```", page, re.DOTALL))
    tour = doctest.DocTestParser().get_doctest(code, {}, "python.md", None, None)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(tour)
    assert failed == 0
    assert attempted == page.count(">>> ")
    assert "<svg" in Path("spectra.svg").read_text()

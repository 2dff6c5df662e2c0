"""The workflow's settings and samples, and the names by which it knows what is already done."""

import csv
import hashlib
import io
import json
import os
import subprocess
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any, TypedDict

DEFAULTS: dict[str, object] = {
    "sheet": None,
    "output": None,
    "kmer_size": 31,
    "min_count": 1,
    "paired": False,
    "reference": None,
    "tmp": None,
    "parts": 16,
    "threads": 8,
    "memory_mb": 4000,
    "retries": 2,
    "work": "kmerlite-work",
    "kmerlite": "kmerlite",
}


class Settings:
    """Snakemake's `config`, checked. A value may come as text, a number or a truth value."""

    def __init__(self, config: Mapping[str, object]) -> None:
        given = {name: value for name, value in config.items() if value is not None}
        # A config file may say `k`, but `--config` takes no name of one letter.
        if "k" in given:
            given.setdefault("kmer_size", given.pop("k"))
        for name in sorted(given.keys() - DEFAULTS.keys()):
            print(f"warning: '{name}' is ignored; the settings are {', '.join(DEFAULTS)}", file=sys.stderr)
        self._values = DEFAULTS | given

    def has(self, name: str) -> bool:
        return self._values[name] is not None

    def text(self, name: str) -> str:
        if not self.has(name):
            raise ValueError(f"the setting '{name}' is missing; give it as --config {name}=...")
        return str(self._values[name])

    def number(self, name: str, least: int = 1) -> int:
        text = self.text(name).removesuffix(".0")
        if not text.isdecimal() or int(text) < least:
            raise ValueError(f"the setting '{name}' must be a whole number from {least}, not '{text}'")
        return int(text)

    def is_on(self, name: str) -> bool:
        word = self.text(name).lower()
        if word in ("true", "yes", "on", "1"):
            return True
        if word in ("false", "no", "off", "0"):
            return False
        raise ValueError(f"the setting '{name}' must be true or false, not '{word}'")


class Sample(TypedDict):
    """A line of `index --dry-run`."""

    sample: str
    files: list[str]
    groups: list[str]
    min_count: int


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:16]


def version_of(file: str) -> tuple[int, int, int]:
    """Differs after any replacement: a copy can keep its size and date, but not its change time."""
    status = os.stat(file)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def json_lines(command: list[str]) -> list[Any]:
    printed = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def read_samples(settings: Settings) -> dict[str, Sample]:
    """Each sample under a key of all that decides its counts, so only new or altered ones are counted."""
    # kmerlite reads the sheet, so that every form that `index --fof` takes works here too.
    command = [settings.text("kmerlite"), "index", "--dry-run", "-o", settings.text("output")]
    command += ["--fof", settings.text("sheet"), "-a", str(settings.number("min_count"))]
    if settings.is_on("paired"):
        command.append("--paired")
    k = settings.number("kmer_size")
    samples: list[Sample] = json_lines(command)
    return {digest(sample, k, [version_of(file) for file in sample["files"]]): sample for sample in samples}


def sheet_of(sample: Sample) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)
    writer.writerow(["sample", "file", "group", "min_count"])
    for file, group in zip_longest(sample["files"], sample["groups"], fillvalue=""):
        writer.writerow([sample["sample"], file, group, sample["min_count"]])
    return text.getvalue()


@dataclass(frozen=True)
class Result:
    """The database to write, and the receipt that says which samples it was last joined from.

    Snakemake deletes a job's outputs before it runs the job. So the receipt is the output, and
    the database, with all that its user has added, stays until a whole new one replaces it.
    """

    database: Path
    work: Path
    samples: dict[str, Sample]

    @property
    def key(self) -> str:
        return digest(list(self.samples))

    @property
    def receipt(self) -> Path:
        """It lists the groups that came from the sheet."""
        return self.work / "joined" / digest(str(self.database.resolve())) / f"{self.key}.json"

    def receipts(self) -> list[Path]:
        return list(self.receipt.parent.glob("*.json"))

    def forget_if_deleted(self) -> None:
        if not self.database.exists():
            for receipt in self.receipts():
                receipt.unlink(missing_ok=True)

    def record_join(self, kmerlite: str) -> None:
        """Drops the groups that only an earlier sheet had, and leaves this join's receipt alone."""
        groups = {group for sample in self.samples.values() for group in sample["groups"]}
        earlier = {group for receipt in self.receipts() for group in json.loads(receipt.read_text())}
        database = f"--db={self.database}"
        listed = json_lines([kmerlite, "group", "list", database, "--format", "json"])
        for name in (earlier - groups) & {row["group"] for row in listed}:
            subprocess.run([kmerlite, "group", "drop", database, "--", name], check=True)
        for receipt in self.receipts():
            receipt.unlink()
        self.receipt.write_text(json.dumps(sorted(groups)))

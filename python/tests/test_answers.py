"""The module answers as the command does, and as a naive count does."""

import inspect
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from lab import GENE, GENE_FILE, SAMPLE_DB, assert_prints, canonical, command, dna, write

import kmerlite

# Six samples are too few to trust, as `associate` says.
pytestmark = pytest.mark.filterwarnings("ignore::kmerlite.Warning")

MARKERS = "present(resistant) == 100% and present(sensitive) == 0"
CONTRAST = {"cases": "resistant", "controls": "sensitive", "max_p": 0.5}
READS = sorted((SAMPLE_DB / "reads").glob("R1_*"))


def flags(keywords: dict[str, Any]) -> list[object]:
    words: list[object] = []
    for name, value in keywords.items():
        flag = "--" + name.replace("_", "-")
        for item in value if isinstance(value, list) else [value]:
            words += [flag] if item is True else [flag, item]
    return words


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        ("select", {"where": MARKERS, "presence": True}),
        ("select", {"where": ["R1 > 20", "S1 < 15"], "samples": ["S1", "R*"], "sorted": True, "revcomp": True}),
        ("select", {"min_present": "50%", "min_absent": 3, "limit": 7}),
        ("lookup", {"file": GENE_FILE, "all": True, "samples": "S2,resistant"}),
        ("lookup", {"file": GENE_FILE, "all": True, "min_fraction": "90%"}),
        ("matrix", {"min_length": 61, "value": "both", "metric": "median", "sequences": True}),
        ("matrix", {"min_length": 61, "where": MARKERS, "min_fraction": 0.5}),
        ("matrix", {"file": GENE_FILE, "value": "presence", "where": "R1 > 17", "threshold": 0.1}),
        ("lookup", {"file": GENE_FILE, "all": True, "coverage": True}),
        ("lookup", {"file": GENE_FILE, "all": True, "min_identity": 0.9}),
        ("lookup", {"file": GENE_FILE, "all": True, "min_coverage": 0.9}),
        ("associate", {**CONTRAST, "model": "fisher", "kmers": True, "maf": 0.2, "where": "gc() > 0.5"}),
        ("compare", {"square": "mash"}),
        ("compare", {"samples": "resistant", "min_absent": 1}),
    ],
)
def test_keywords_are_flags(db: kmerlite.Database, method: str, keywords: dict[str, Any]) -> None:
    assert_prints(getattr(db, method)(**keywords), method, "-d", db.path, *flags(keywords))


@pytest.mark.parametrize("name", ["index", "select", "lookup", "locate", "matrix", "compare", "associate"])
def test_every_flag_has_a_keyword(name: str) -> None:
    function = kmerlite.index if name == "index" else getattr(kmerlite.Database, name)
    keywords = {*inspect.signature(function).parameters, *inspect.signature(kmerlite.open).parameters}
    renamed = {"fof": "sheet", "kmer_size": "k", "db": "path", "quiet": "progress"}
    about_printing = {"output", "format", "no_header", "dry_run", "help"}
    found = re.findall(r"^ {2,6}(?:-\w, )?--([\w-]+)", command(name, "--help"), re.MULTILINE)
    names = {flag.replace("-", "_") for flag in found} - about_printing
    assert len(names) > 8
    assert {renamed.get(name, name) for name in names} <= keywords


def test_counts_are_those_of_a_naive_count() -> None:
    genomes = [dna(300, 1) * 3, dna(300, 1)[:150] + dna(300, 2)]
    files = [write(f"{name}.fa", f">x\n{genome}\n") for name, genome in zip("ab", genomes, strict=True)]
    db = kmerlite.index("x.kmdb", files, k=9)
    naive = [Counter(canonical(genome[at : at + 9]) for at in range(len(genome) - 8)) for genome in genomes]
    queries = [genomes[1], genomes[0][:9].lower(), "ACGTNACGTACGTA", dna(40, 3)]
    windows = [query[at : at + 9] for query in queries for at in range(len(query) - 8)]
    expected = [[counts[canonical(window.upper())] for counts in naive] for window in windows]

    assert (db.k, db.samples, db.kmers) == (9, ["a", "b"], len(naive[0] | naive[1]))
    listed = write("queries.txt", "\n".join(queries))
    forms = [queries, iter(queries), np.array(queries), map(str.encode, queries), listed]
    forms.append([f"{query[:5]}\n{query[5:]}\r\n" for query in queries])
    for form in [*forms, dict(zip("wxyz", queries, strict=True))]:
        counts = db.count(form)
        assert counts.dtype == np.uint64
        assert counts.tolist() == expected
    assert db.count(queries[0], file=listed).tolist() == expected[: len(queries[0]) - 8] + expected
    for window, row in zip(windows, expected, strict=True):
        if "N" not in window:
            assert db.count(window).tolist() == [row]
            assert db.count(window, samples=["b", "a"]).tolist() == [row[::-1]]
    kmers, rows = zip(*(pair for pair in zip(windows, expected, strict=True) if "N" not in pair[0]), strict=True)
    assert db.count(list(kmers) * 200).tolist() == list(rows) * 200
    assert db.count(list(kmers), samples="b").tolist() == [row[1:] for row in rows]
    assert db.count(list(kmers), file=listed).tolist() == list(rows) + expected
    # One odd query at the end must not spoil a list of k-mers.
    assert db.count([*kmers, kmers[0].encode()]).tolist() == [*rows, rows[0]]
    assert db.count([*kmers, "ACGTNACGT"]).tolist() == [*rows, [0, 0]]
    with pytest.raises(kmerlite.Error, match="8 bases"):
        db.count([*kmers, "ACGTACGT\n"])
    assert db.count(bytearray(queries[1], "ascii")).shape == (1, 2)
    assert db.count([]).shape == (0, 2)
    assert {kmer: (a, b) for kmer, a, b in db.select().rows()} == {
        kmer: (naive[0][kmer], naive[1][kmer]) for kmer in naive[0] | naive[1]
    }


def test_queries_keep_their_names(db: kmerlite.Database) -> None:
    with pytest.warns(kmerlite.Warning, match="'short' holds no k-mer"):
        rows = db.lookup({"res A\tβ": GENE, "short": "ACGT"}, samples="R1").rows()
    assert [row[:4] for row in rows] == [("res A\tβ", "R1", 831, 831)]
    assert next(db.lookup(GENE[:40]).rows())[0] == GENE[:40]


def test_a_number_of_rows_a_set_and_any_command(db: kmerlite.Database) -> None:
    command("set", "add", "-d", db.path, "gene", "-f", GENE_FILE)
    assert db.select(MARKERS, count=True) == 2430
    assert db.select(set="gene", count=True) == 831
    assert db.select(limit=1e2, count=True) == 100
    assert_prints(db.run("histo -S 'R*'"), "histo", "-d", db.path, "-S", "R*")


def test_a_locus_and_its_flanks() -> None:
    genome = dna(100, 1) + GENE[:400] + "N" * 50 + GENE[400:] + dna(100, 2)
    db = kmerlite.index("x.kmdb", write("a.fa", f">contig\n{genome}\n"), records=True)
    table = db.locate({"resA": GENE}, fasta="loci.fa", flank=10)
    assert [row[:6] for row in table.rows()] == [("resA", "a", "contig", 101, len(genome) - 100, "+")]
    assert "".join(Path("loci.fa").read_text().splitlines()[1:]) == genome[90:-90]
    keywords = {"file": GENE_FILE, "max_gap": 10, "min_fraction": 0.5, "samples": "a"}
    assert_prints(db.locate(**keywords), "locate", "-d", db.path, *flags(keywords))


def test_a_trait_and_a_saved_set(db: kmerlite.Database) -> None:
    traits = "sample,mic,age\nR1,8,1\nR2,9,5\nR3,7,2\nS1,1,4\nS2,2,3\nS3,1.5,9\n"
    command("trait", "import", "-d", db.path, write("traits.csv", traits))
    rows = [
        [name, *(2 if name == other else 0.1 * (name[0] == other[0]) for other in db.samples)] for name in db.samples
    ]
    kinship = write("kinship.csv", "".join(",".join(map(str, row)) + "\n" for row in [["sample", *db.samples], *rows]))
    keywords = {"covariates": "age", "kinship": kinship, "max_p": 0.5}
    table = db.associate("mic", save="hits", **keywords)
    assert_prints(table, "associate", "-d", db.path, "mic", *flags(keywords))
    assert db.select(set="hits", count=True) == sum(kmers for _, kmers, *_ in table.rows())


def test_the_best_allele(db: kmerlite.Database) -> None:
    alleles = {"other": GENE[:400] + "N" + GENE[401:-1] + canonical(GENE[-40:]), "resA": GENE}
    assert [row[0] for row in db.lookup(alleles, samples="R1", best=True).rows()] == ["resA"]


@pytest.mark.parametrize(
    ("method", "keywords", "files"),
    [
        ("matrix", {"min_length": 61}, {"fasta": "unitigs.fa"}),
        ("associate", {**CONTRAST, "model": "linear", "along": GENE_FILE}, {"plot": "p.svg", "report": "r.json"}),
        ("compare", {}, {"plot": "map.svg", "tree": "tree.nwk"}),
    ],
)
def test_files_beside_a_table(
    db: kmerlite.Database, method: str, keywords: dict[str, Any], files: dict[str, str]
) -> None:
    table = getattr(db, method)(**keywords, **files)
    ours = [Path(name).read_text() for name in files.values()]
    for name in files.values():
        Path(name).unlink()
    assert_prints(table, method, "-d", db.path, *flags(keywords | files))
    assert ours == [Path(name).read_text() for name in files.values()]


@pytest.mark.parametrize(
    ("files", "keywords"),
    [
        (READS, {"paired": True, "min_count": 3, "description": "two mates", "creator": "me"}),
        (READS, {"sample": "both", "countgraph": True, "relative_paths": True, "threads": 1, "memory": "64M"}),
        (READS, {"paired": True, "min_count": "auto"}),
        (READS[:1], {"records": True, "no_qualities": True}),
        ([GENE_FILE], {"per_record": True}),
    ],
)
def test_index_builds_what_the_command_does(files: list[Path], keywords: dict[str, Any]) -> None:
    kmerlite.index("ours.kmdb", files, **keywords)
    command("index", "-o", "theirs.kmdb", *files, *flags(keywords))
    assert Path("ours.kmdb").read_bytes() == Path("theirs.kmdb").read_bytes()


def test_a_sheet_a_matrix_and_a_countgraph() -> None:
    sheet = write("sheet.csv", f"sample,file,other\nkmer,{GENE_FILE},{READS[0]}\n")
    db = kmerlite.index("x.kmdb", sheet=sheet, file_columns="file", countgraph=True)
    assert db.kmers == 831
    assert db.count(GENE[:31], countgraph="all").tolist() == [[1]]
    assert next(db.lookup(GENE, countgraph="all").rows())[1:4] == ("all", 831, 831)
    assert db.select().to_polars().columns == ["kmer", "kmer_"]

    largest = 2**64 - 1
    kmerlite.index("x.kmdb", matrix=write("m.tsv", f"kmer\ta\nAAAAC\t{largest}\n"), force=True)
    assert db.count("GTTTT").tolist() == [[largest]]
    assert db.select().to_arrow().to_pylist() == [{"kmer": "AAAAC", "a": largest}]

"""Tables cross to other libraries, stream, and can be read again."""

import gc
import itertools
from pathlib import Path

import duckdb
import pandas
import polars
import pyarrow
import pytest
from lab import GENE, LARGE, dna, in_own_interpreter, write

import kmerlite


@pytest.mark.parametrize("rows", [0, 5, LARGE])
def test_every_library_reads_one_table(large: kmerlite.Database, rows: int) -> None:
    table = large.select(limit=rows)
    arrow = pyarrow.table(table)
    arrow.validate(full=True)
    assert arrow.num_rows == rows
    assert arrow.schema.types == [pyarrow.string(), pyarrow.uint64()]
    assert table.to_arrow() == arrow
    kmers = arrow["kmer"].to_pylist()
    assert table.to_pandas()["kmer"].tolist() == kmers
    if hasattr(pandas.DataFrame, "from_arrow"):
        assert pandas.DataFrame.from_arrow(table)["kmer"].tolist() == kmers
    assert table.to_polars()["kmer"].to_list() == kmers
    assert polars.DataFrame(table)["kmer"].to_list() == kmers
    assert duckdb.from_arrow(table).aggregate("count(distinct kmer)").fetchall() == [(rows,)]


def test_sql_names_a_table_twice(large: kmerlite.Database) -> None:
    chosen = large.select()  # noqa: F841 (DuckDB finds it by name)
    assert duckdb.sql("select count(*) from chosen a join chosen b using (kmer)").fetchall() == [(LARGE,)]


def test_readings_may_overlap_and_be_left(large: kmerlite.Database) -> None:
    table = large.select()
    sizes = [
        (first.to_arrow().num_rows, first.to_arrow() == second.to_arrow())
        for first, second in zip(table.batches(), table.batches(), strict=True)
    ]
    assert len(sizes) > 4
    assert sum(size for size, is_same in sizes if is_same) == LARGE
    assert len(list(itertools.islice(large.select().rows(), 3))) == 3


def test_a_stream_does_not_hold_its_rows() -> None:
    # 160 MB of counts.
    write("many.fa", "".join(f">s{number}\n{dna(130, number)}\n" for number in range(450)))
    done = in_own_interpreter("""
import kmerlite, resource
peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
table = kmerlite.index("x.kmdb", "many.fa", per_record=True, threads=1).select()
before = peak()
print(sum(1 for batch in table.batches()), (peak() - before) // 1024)
""")
    batches, megabytes = map(int, done.stdout.split())
    assert batches > 30
    assert megabytes < 80


def test_a_table_outlives_its_database_and_file(large: kmerlite.Database) -> None:
    Path("x.kmdb").write_bytes(large.path.read_bytes())
    with kmerlite.open("x.kmdb") as db:
        table = db.select()
    del db
    Path("x.kmdb").unlink()
    assert table.to_arrow().num_rows == LARGE
    reader = pyarrow.RecordBatchReader.from_stream(table)
    del table
    gc.collect()
    assert reader.read_all().num_rows == LARGE


@pytest.fixture
def many_queries() -> Path:
    """With six samples, rows enough that their table is not kept whole."""
    return write("queries.fa", f">q\n{GENE[:31]}\n" * 40_000)


def test_a_second_reading_notices_other_input(db: kmerlite.Database, many_queries: Path) -> None:
    table = db.lookup(many_queries, all=True)
    assert table.to_arrow().num_rows == 240_000
    for text in [many_queries.read_text() + f">r\n{GENE}\n", f">r\n{GENE}\n"]:
        many_queries.write_text(text)
        with pytest.raises(kmerlite.Error, match="has changed"):
            table.to_arrow()


def test_a_late_error_reaches_every_reader(db: kmerlite.Database) -> None:
    queries = write("queries.fq", f"@q\n{GENE[:31]}\n+\n{'I' * 31}\n" * 60_000 + "@cut\nACGT\n")
    table = db.lookup(queries, all=True)
    with pytest.raises(kmerlite.Error, match="queries.fq"):
        table.to_pandas()
    with pytest.raises(pyarrow.ArrowException, match="queries.fq"):
        pyarrow.table(table)


def test_a_late_warning_is_not_lost(db: kmerlite.Database, many_queries: Path) -> None:
    many_queries.write_text(many_queries.read_text() + f">protein\n{'MKLP' * 20}\n")
    with pytest.warns(kmerlite.Warning):
        db.lookup(many_queries, all=True).to_arrow()
    with pytest.warns(kmerlite.Warning):
        pyarrow.table(db.lookup(many_queries, all=True))


def test_a_file_beside_a_large_table_is_written_once() -> None:
    write("many.fa", "".join(f">s{number}\n{dna(31, 2 * number)}\n" for number in range(1600)))
    table = kmerlite.index("x.kmdb", "many.fa", per_record=True).matrix(min_length=0, fasta="unitigs.fa")
    assert "at least" in repr(table)
    assert Path("unitigs.fa").read_text().count(">") == 1600
    Path("unitigs.fa").unlink()
    assert table.to_arrow().num_rows == 1600
    assert not Path("unitigs.fa").exists()


def test_a_table_shows_itself(db: kmerlite.Database, large: kmerlite.Database) -> None:
    table = db.lookup({"<b>&": GENE}, samples="R1")
    assert repr(table) == (
        "query  sample  kmers  found  fraction     mean  median\n"
        "<b>&   R1        831    831    1.0000  17.3357      17\n"
        "(1 row, 7 columns)"
    )
    assert "<td>&lt;b&gt;&amp;</td>" in table._repr_html_()
    assert repr(db.select(limit=0)).endswith("S3\n(0 rows, 7 columns)")
    lines = repr(large.select()).splitlines()
    assert len(lines) == 12
    assert lines[-1].startswith("(at least ")

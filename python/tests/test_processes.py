"""Threads, forks, pickles, signals, and the command."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from lab import GENE, GENE_FILE, LARGE, PROGRAM, command, in_own_interpreter

import kmerlite


def rows_of(db: kmerlite.Database) -> int:
    return db.select(sorted=True).to_arrow().num_rows


def test_threads_share_a_database_and_a_table(large: kmerlite.Database) -> None:
    table = large.select()
    with ThreadPoolExecutor(3) as threads:
        assert set(threads.map(rows_of, [large] * 3)) == {LARGE}
        assert set(threads.map(lambda _: table.to_arrow().num_rows, range(3))) == {LARGE}


def test_a_change_is_seen_from_another_folder(db: kmerlite.Database, monkeypatch: pytest.MonkeyPatch) -> None:
    pickled = pickle.dumps(db)
    monkeypatch.chdir("/")
    assert db.count(GENE[:31]).shape == (1, 6)
    command("remove", "-d", db.path, "R1")
    assert db.count(GENE[:31]).shape == (1, 5)
    command("rename", "-d", db.path, "R2", "first")
    assert db.samples[0] == pickle.loads(pickled).samples[0] == "first"


def test_a_database_goes_to_another_process(db: kmerlite.Database) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert pool.submit(rows_of, db).result() == db.kmers


def test_a_fork_inherits_databases_and_tables(large: kmerlite.Database) -> None:
    done = in_own_interpreter(f"""
import kmerlite, os
db = kmerlite.open({str(large.path)!r})
db.compare()
size = lambda table: sum(1 for row in table.rows())
paused = db.select(sorted=True)
begun = db.select().batches()
for _ in range(5):
    next(begun)
if os.fork() == 0:
    print(size(db.select(sorted=True)), size(paused), size(db.matrix()))
    try:
        next(begun)
    except kmerlite.Error as error:
        print("fork" in str(error))
else:
    print(os.wait()[1], size(paused), len(list(begun)))
""")
    assert done.stdout.split() == [str(LARGE), str(LARGE), "1", "True", "0", str(LARGE), "1"], done.stderr


def test_the_interpreter_ends_with_work_under_way(large: kmerlite.Database) -> None:
    done = in_own_interpreter(f"""
import kmerlite, threading
db = kmerlite.open({str(large.path)!r})
paused = db.select()
def work():
    while True:
        db.select(sorted=True)
threading.Thread(target=work, daemon=True).start()
db.compare()
""")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize(
    "call",
    [
        "kmerlite.index('x.kmdb', 'pipe', progress=True)",
        "db.lookup(file='pipe')",
        "db.associate(cases='R*', controls='S*', kinship='pipe', plot='p.svg', report='r.json')",
    ],
)
def test_a_long_call_shows_progress_and_answers_ctrl_c(db: kmerlite.Database, call: str) -> None:
    os.mkfifo("pipe")
    code = f"""
import kmerlite, signal, warnings
warnings.simplefilter("ignore")
signal.signal(signal.SIGINT, signal.default_int_handler)
db = kmerlite.open("cohort.kmdb", progress=True)
try:
    {call}
except KeyboardInterrupt:
    print(len(list(db.compare().rows())))
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stderr
        assert process.stderr.read(1) == b"\r"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=60)[0] == b"15\n"
    assert sorted(os.listdir()) == ["cohort.kmdb", "pipe"]


def test_a_call_lets_other_threads_run(db: kmerlite.Database) -> None:
    os.mkfifo("pipe")
    threading.Timer(0.1, Path("pipe").write_text, [GENE]).start()
    assert db.count(file="pipe").shape == (831, 6)


def test_the_command_has_its_exit_codes_and_takes_any_name() -> None:
    def status(*words: object) -> int:
        return subprocess.run([PROGRAM, *words], capture_output=True, check=False).returncode

    assert command("--version").split() == ["kmerlite", kmerlite.__version__]
    assert [status("nonsense"), status("info", "-d", "absent.kmdb")] == [2, 1]
    name = os.fsdecode(b"caf\xe9.kmdb")
    assert status("index", "-o", name, GENE_FILE) == 0
    assert kmerlite.open(name).kmers == 831


def test_a_file_is_cut_short_under_a_table(large: kmerlite.Database) -> None:
    Path("x.kmdb").write_bytes(large.path.read_bytes())
    done = in_own_interpreter("""
import kmerlite, os
db = kmerlite.open("x.kmdb")
kmers = [kmer for kmer, count in db.select().rows()]
table = db.lookup(kmers)
table.to_arrow()
os.truncate("x.kmdb", 100)
for call in [table.to_arrow, lambda: db.count(kmers[0])]:
    try:
        call()
    except kmerlite.Error as error:
        print("x.kmdb" in str(error))
""")
    assert (done.returncode, done.stdout) == (0, "True\nTrue\n")

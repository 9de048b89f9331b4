"""Network disks, readers that linger, and files that were cut short."""

import contextlib
import functools
import os
import shutil
import socket
import sqlite3
import sys
from pathlib import Path, PureWindowsPath

import numpy as np
import pytest

import gapso
from gapso.run.runfile import database
from gapso.run.runfile.recording import read_recording
from gapso.run.runfile.writer import Writer

BOX = [(-5, 5)] * 2
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows always has locks")


def run(file, **arguments):
    arguments = {"budget": 60, "seed": 1, "config": "de", **arguments}
    return gapso.minimize(lambda x: x @ x, BOX, checkpoint=file, **arguments)


def refuse(*arguments):
    raise OSError(37, "No locks available")


@posix
@pytest.mark.parametrize("lacking", ["fcntl.lockf", "mmap.mmap"])
def test_a_disk_without_locks_or_shared_memory_does_without_the_log(
    file, monkeypatch, assert_same, lacking
):
    killed = file.with_name("killed.db")

    def copy_as_if_killed(result):
        for suffix in ("", "-wal"):
            shutil.copy(f"{file}{suffix}", f"{killed}{suffix}")

    run(file, callback=copy_as_if_killed)
    monkeypatch.setattr(lacking, refuse)
    seen = []

    def look(result):
        with pytest.raises(gapso.ConfigError, match="in use"):
            run(killed)
        seen.append((gapso.read_run(killed).nfev == result.nfev, Path(f"{killed}-wal").exists()))

    assert_same(run(killed, budget=120, callback=look), run(None, budget=120))
    assert set(seen) == {(True, False)}
    assert sorted(file.parent.iterdir()) == [file, killed]


@posix
def test_without_locks_only_a_run_known_to_be_gone_gives_way(file, monkeypatch):
    monkeypatch.setattr("fcntl.lockf", refuse)
    run(file, budget=5)
    lock = Path(f"{file}-lock")
    lock.write_text(f"{os.getpid()} node7")
    with pytest.raises(gapso.ConfigError, match=r"on node7.*delete"):
        run(file)
    lock.write_text(f"{2**31 - 1} {socket.gethostname()}")
    Path(f"{file}.lock").mkdir()
    assert run(file).nfev == 60


def test_a_reader_cannot_put_off_the_sync(file, monkeypatch):
    """A commit under synchronous = FULL syncs the log itself; a checkpoint may do nothing."""
    statements, original = [], Writer._open

    def traced(self):
        (connection := original(self)).set_trace_callback(statements.append)
        return connection

    monkeypatch.setattr(Writer, "_open", traced)
    monkeypatch.setattr("gapso.run.runfile.writer.SYNC_SECONDS", 0.0)
    with gapso.Optimizer(BOX, config="de", checkpoint=file) as optimizer:
        points = optimizer.ask(1)
        statements.clear()
        optimizer.tell(points, [1.0])
        steps = [one for one in statements if "synchronous" in one or one == "COMMIT"]
    assert steps == ["PRAGMA synchronous = FULL", "COMMIT", "PRAGMA synchronous = NORMAL"]


def test_every_write_asks_macos_to_flush_the_drive(file, monkeypatch):
    settings = []

    class Watched(sqlite3.Connection):
        def close(self):
            if self.total_changes:
                settings.append(self.execute("PRAGMA fullfsync").fetchone()[0])
            super().close()

    monkeypatch.setattr("sqlite3.connect", functools.partial(sqlite3.connect, factory=Watched))
    run(file, budget=5)
    assert settings == [1, 1]
    problem = gapso.Problem("bowl", lambda x: x @ x, BOX, vectorized=False)
    gapso.bench(problem, "de", budget=5, runs=1, workers=1, out=file.parent / "campaign")
    assert len(settings) > 2
    assert set(settings) == {1}


def test_a_unc_path_has_no_host_in_its_uri():
    uri = database.file_uri(PureWindowsPath(r"\\server\share\a run.db"))
    assert uri == "file:////server/share/a%20run.db"
    assert database.file_uri(PureWindowsPath(r"C:\runs\a.db")) == "file:///C:/runs/a.db"
    with contextlib.closing(sqlite3.connect(f"{uri}?mode=memory", uri=True)) as connection:
        assert connection.execute("SELECT 1").fetchall() == [(1,)]


@pytest.mark.filterwarnings("ignore:.*lost its settings")
@pytest.mark.parametrize("missing", [100, 3000])
def test_a_file_cut_short_gives_up_all_but_its_last_pages(file, missing):
    run(file, budget=150)
    whole = read_recording(file).evaluations
    file.write_bytes(cut := file.read_bytes()[:-missing])
    with pytest.warns(UserWarning, match="cut short"):
        left = read_recording(file).evaluations
    assert 110 <= len(left.row) <= 150
    assert np.array_equal(left.row, whole.row[: len(left.row)])
    assert np.array_equal(left.value, whole.value[: len(left.row)])
    with pytest.raises(gapso.ConfigError, match="gapso export"):
        run(file, budget=150)
    assert file.read_bytes() == cut


def test_evaluations_are_saved_without_their_settings(file, execute):
    best = run(file).x
    execute(file, "DELETE FROM run")
    with pytest.warns(UserWarning) as caught:
        assert (gapso.read_run(file).x == best).all()
    assert "lost its settings" in str(caught[0].message)


def test_evaluations_on_both_sides_of_a_ruined_page_are_saved(file):
    run(file, budget=150)
    whole = read_recording(file).evaluations
    data = bytearray(file.read_bytes())
    page = data.index(whole.row[75].tobytes()) // 1024 * 1024
    data[page : page + 1024] = bytes(1024)
    file.write_bytes(data)
    with pytest.warns(UserWarning, match="damaged"):
        left = read_recording(file).evaluations
    assert 130 <= len(left.value) < 150
    assert left.value[-1] == whole.value[-1]

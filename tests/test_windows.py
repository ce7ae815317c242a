"""What Windows does differently, simulated: these tests run on any system, and none has run on Windows."""

import ctypes
import errno
import io
import json
import os
import stat
import struct
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from histopt import words
from histopt.api.job import Job
from histopt.cli import printing
from histopt.cli.main import run
from histopt.errors import InputError
from histopt.io.results import folder as folders
from histopt.io.results.folder import ResultsFolder
from histopt.milp import memory
from tests.io.saving import save_folder

EARLIER = {"a.csv": "old a", "b.xlsx": "old b", "stale.csv": "old"}
LATER = {"new.txt": "new", "a.csv": "new a", "b.xlsx": "new b"}


@pytest.fixture
def locked(monkeypatch):
    """The files in this set can be read, but not written, moved or deleted, as when Excel has them open."""
    paths = set()

    def guarded(action, count):
        def act(*arguments, **keywords):
            if paths & set(map(Path, arguments[:count])):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return action(*arguments, **keywords)

        return act

    for name, count in (("replace", 2), ("rename", 2), ("unlink", 1)):
        monkeypatch.setattr(os, name, guarded(getattr(os, name), count))
    monkeypatch.setattr(folders, "LOCK_PAUSES", (0, 0))
    return paths


@pytest.fixture
def as_windows(monkeypatch):
    """Only histopt's own modules are told, since the libraries would believe it too."""

    class System:
        platform = "win32"

        def __getattr__(self, name):
            return getattr(sys, name)

    for module in (words, printing, memory, folders):
        monkeypatch.setattr(module, "sys", System())


@pytest.fixture
def folder(tmp_path):
    folder = ResultsFolder(tmp_path / "out", LATER)
    folder.publish(EARLIER)
    return folder


def files_in(path):
    return {each.name: each.read_text() for each in path.iterdir() if each.is_file()}


def solve(tmp_path, *flags):
    case = save_folder(tmp_path / "my case")
    return run(["solve", str(case), "--nominal", "--out", str(tmp_path / "out"), *flags])


def test_an_open_result_is_named_before_the_solve(tmp_path, locked, monkeypatch, capsys):
    assert solve(tmp_path) == 0
    locked.add(tmp_path / "out" / "plan.xlsx")
    monkeypatch.setattr(Job, "run", lambda *_: pytest.fail("the solve began"))
    assert solve(tmp_path) == 2
    assert f"{tmp_path / 'out' / 'plan.xlsx'}: open in another program" in capsys.readouterr().err


def test_a_read_only_result_is_found_at_once(folder, as_windows, monkeypatch):
    opened = Path.open

    def read_only(path, mode="r", **keywords):
        if path.name == "a.csv" and "+" in mode:
            raise PermissionError(errno.EACCES, "Permission denied")
        return opened(path, mode, **keywords)

    monkeypatch.setattr(Path, "open", read_only)
    with pytest.raises(InputError, match=r"a\.csv: .* or read-only"):
        ResultsFolder(folder.path, LATER)


def test_a_result_that_is_opened_during_the_solve_costs_no_plan(tmp_path, locked, monkeypatch, capsys):
    out, search = tmp_path / "out", Job.run
    assert solve(tmp_path) == 0
    earlier = (out / "plan.json").read_bytes()
    monkeypatch.setattr(Job, "run", lambda *job: (locked.add(out / "plan.xlsx"), search(*job))[1])
    assert solve(tmp_path, "--seed", "7") == 2
    assert f"The new results are in {out / 'newer'}." in capsys.readouterr().err
    assert (out / "plan.json").read_bytes() == earlier
    assert json.loads((out / "newer" / "plan.json").read_text())["seed"] == 7


def test_rescued_results_are_whole_and_replace_nothing(folder, locked):
    locked.add(folder.path / "b.xlsx")
    for place in ("newer", "newer-2"):
        with pytest.raises(InputError, match=rf"b\.xlsx.*as they were.* in .*{place}\.$"):
            folder.publish(LATER | {"new.txt": place}, remove=["stale.csv"])
    assert files_in(folder.path) == EARLIER
    for place in ("newer", "newer-2"):
        assert files_in(folder.path / place) == LATER | {"new.txt": place}
    assert len(list(folder.path.iterdir())) == len(EARLIER) + 2


def test_a_lock_of_a_moment_is_waited_out(folder, locked, monkeypatch):
    locked.add(folder.path / "b.xlsx")
    monkeypatch.setattr(folders.time, "sleep", lambda _: locked.clear())
    folder.publish(LATER, remove=["stale.csv"])
    assert files_in(folder.path) == LATER


def test_a_failed_removal_says_that_the_results_are_new(folder, locked, caplog):
    locked.add(folder.path / "stale.csv")
    folder.publish({"a.csv": "new a"}, remove=["stale.csv", "b.xlsx"])
    assert files_in(folder.path) == {"a.csv": "new a", "stale.csv": "old"}
    assert f"The new results are written. {folder.path / 'stale.csv'} is not one of them" in caplog.text


def test_a_failed_undoing_is_admitted(folder, locked, monkeypatch):
    locked.add(folder.path / "b.xlsx")
    monkeypatch.setattr(folders.time, "sleep", lambda _: locked.add(folder.path / "a.csv"))
    with pytest.raises(InputError, match=r"two runs; the new ones are a\.csv") as caught:
        folder.publish(LATER)
    assert "as they were" not in str(caught.value)
    assert files_in(folder.path / "newer") == LATER


def test_drafts_are_as_open_as_their_folder(folder):
    """A file made in a folder of mode 700 is its owner's alone on Windows, and stays so when it is moved."""
    modes, mask = [], os.umask(0o022)
    try:
        folder.publish({"a.csv": lambda path: modes.append(stat.S_IMODE(path.parent.stat().st_mode))})
    finally:
        os.umask(mask)
    assert modes[0] & 0o055 == 0o055


def test_a_folder_that_denies_writing_is_tried_once(folder, monkeypatch):
    tries = []

    def deny(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Access is denied")

    for name in ("TemporaryFile", "TemporaryDirectory", "mkdtemp", "mkstemp"):
        monkeypatch.delattr(tempfile, name)  # on Windows they would go on trying
    monkeypatch.setattr(Path, "open", deny)
    monkeypatch.setattr(Path, "mkdir", deny)
    for attempt in (lambda: ResultsFolder(folder.path, LATER), lambda: folder.publish(LATER)):
        with pytest.raises(InputError, match="Access is denied"):
            attempt()
    assert len(tries) == 2


@pytest.mark.parametrize(
    ("word", "typed"),
    [
        (r"C:\plans\case", r"C:\plans\case"),
        ("C:\\my plans\\", r'"C:\my plans\\"'),
        ("date>=2020", '"date>=2020"'),
        ("R&D", '"R&D"'),
        ("0.1,0.08", '"0.1,0.08"'),
        ("O'Hare", '"O\'Hare"'),
        ('size=12" pipe', '"size=12"" pipe"'),
        ("", '""'),
    ],
)
def test_a_word_is_quoted_for_cmd_and_powershell(as_windows, word, typed):
    assert words.command_line(["histopt", word]) == f"histopt {typed}"


def test_the_command_in_a_plan_is_quoted_for_windows(tmp_path, as_windows):
    assert solve(tmp_path) == 0
    command = json.loads((tmp_path / "out" / "plan.json").read_text())["command"]
    assert command == f'histopt solve "{tmp_path / "my case"}" --nominal'


def test_memory_is_asked_of_the_system(as_windows, monkeypatch):
    def fill(status):
        assert ctypes.string_at(status, 4) == struct.pack("<I", 64)
        ctypes.memmove(status, struct.pack("<II7Q", 64, 50, 2**36, 1, 2**37, 1, 2**47, 1, 0), 64)
        return 1

    system = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=fill))
    monkeypatch.setattr(ctypes, "windll", system, raising=False)
    assert memory.memory_limit.__wrapped__() == 2**36


@pytest.mark.parametrize("arguments", [["--version"], ["solve", "--help"]])
def test_a_closed_pipe_is_no_failure(tmp_path, as_windows, monkeypatch, capsys, arguments):
    class ClosedPipe(io.FileIO):
        def write(self, content):
            if os.path.samestat(os.fstat(self.fileno()), (tmp_path / "pipe").stat()):
                raise OSError(errno.EINVAL, "Invalid argument")
            return super().write(content)

    with io.TextIOWrapper(ClosedPipe(tmp_path / "pipe", "w")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        assert run(arguments) == 0
    assert capsys.readouterr().err == ""

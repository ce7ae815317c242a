import errno
import os
import signal
from pathlib import Path

import pytest

from histopt.errors import InputError
from histopt.io.results.folder import DRAFTS, ResultFile, ResultsFolder

EARLIER = {"a.csv": "old a", "b.json": "old b"}
LATER = {"new.txt": "new", "a.csv": "new a", "b.json": "new b"}


@pytest.fixture
def folder(tmp_path):
    folder = ResultsFolder(tmp_path / "deep" / "out", LATER)
    folder.publish(EARLIER)
    return folder


def content(folder):
    return {path.name: path.read_text() for path in folder.path.iterdir()}


def test_text_bytes_and_writers_replace_earlier_files(folder):
    folder.publish({"a.csv": b"bytes", "c.lp": lambda path: path.write_text(path.suffix)}, remove=["b.json"])
    assert content(folder) == {"a.csv": "bytes", "c.lp": ".lp"}


def test_nothing_appears_before_there_is_a_result(tmp_path):
    ResultsFolder(tmp_path / "out", LATER)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_leaves_earlier_results_whole(folder):
    def fill_the_disk(path):
        path.write_text("half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with pytest.raises(InputError, match="No space left"):
        folder.publish({**LATER, "b.json": fill_the_disk}, remove=["a.csv"])
    assert content(folder) == EARLIER


def test_a_locked_file_undoes_the_moves_before_it(folder, monkeypatch):
    move = Path.replace

    def refuse_one(self, target):
        if target.name == "b.json":
            raise PermissionError(errno.EACCES, "in use")
        return move(self, target)

    monkeypatch.setattr(Path, "replace", refuse_one)
    with pytest.raises(InputError, match="in use"):
        folder.publish(LATER, rescue=False)
    assert content(folder) == EARLIER


def test_ctrl_c_waits_for_the_last_move(folder, monkeypatch, hears_ctrl_c):
    move = Path.replace
    monkeypatch.setattr(Path, "replace", lambda *paths: (signal.raise_signal(signal.SIGINT), move(*paths)))
    with pytest.raises(KeyboardInterrupt):
        folder.publish(LATER)
    assert content(folder) == LATER


@pytest.mark.parametrize("below", ["", "inner"])
def test_a_file_in_the_folders_place_is_found_at_once(folder, below):
    with pytest.raises(InputError, match="Cannot write to"):
        ResultsFolder(folder.path / "a.csv" / below, LATER)


def test_a_folder_in_a_files_place_is_found_at_once(folder):
    (folder.path / "new.txt").mkdir()
    with pytest.raises(InputError, match=r"new\.txt is not a plain file"):
        ResultsFolder(folder.path, LATER)


def test_an_input_is_recognised_under_any_name(folder, tmp_path):
    (tmp_path / "link").symlink_to(folder.path)
    with pytest.raises(InputError, match="is an input"):
        ResultsFolder(tmp_path / "link", LATER, inputs=[folder.path / "a.csv"])
    with pytest.raises(InputError, match="--write"):
        ResultFile(folder.path / ".." / "out" / "a.csv", inputs=[tmp_path / "link" / "a.csv"])
    with pytest.raises(InputError, match="is an input"):
        ResultsFolder(folder.path / "missing" / "..", LATER, inputs=[folder.path / "a.csv"])


def test_only_old_drafts_are_swept(folder):
    old, young = folder.path / f"{DRAFTS}old", folder.path / f"{DRAFTS}young"
    old.mkdir()
    young.mkdir()
    os.utime(old, (0, 0))
    folder.publish(LATER)
    assert (old.exists(), young.exists()) == (False, True)

"""Writes results so that no failure costs the user an earlier result or an input."""

import errno
import itertools
import logging
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from histopt.errors import InputError
from histopt.runtime.interrupts import held_signals

# Text, bytes, or a function that writes to the path it is given.
Content = str | bytes | Callable[[Path], object]
Place = str | os.PathLike[str]

DRAFTS = ".histopt-draft-"
ABANDONED_AFTER = 3600  # seconds; a younger draft may belong to a run that is still going
NEWER = "newer"  # the folder for results that could not take the place of their predecessors
LOCK_PAUSES = (0.02, 0.08, 0.3)  # seconds; a virus scanner or an indexer holds a file only for a moment


class ResultsFolder:
    """A folder that will receive the named files. Make it before the work, to fail before the work.

    The folder itself appears only with the first result.
    """

    def __init__(
        self, path: Place, names: Iterable[str], inputs: Iterable[Place] = (), option: str = "--out"
    ) -> None:
        # A path through a folder that is not there yet would hide what it leads to.
        self.path = Path(os.path.realpath(path)) if ".." in Path(path).parts else Path(path)
        self._inputs = [Path(each) for each in inputs]
        self._option, names = option, list(names)
        try:
            self._check_targets(names)
            existing = next(
                each for each in (self.path, *self.path.absolute().parents) if os.path.lexists(each)
            )
            probe = _draft_in(existing)
            try:
                _draft(probe, b"room for results")
            finally:
                with suppress(OSError):
                    probe.unlink()
        except OSError as error:
            raise self._refusal(error) from error
        if locked := [str(self.path / name) for name in names if _is_locked(self.path / name)]:
            raise InputError(
                f"Cannot replace {' and '.join(locked)}: open in another program, such as Excel, or "
                "read-only.",
                f"Close it there, or change {option}.",
                kind="locked_file",
            )

    def publish(
        self, contents: Mapping[str, Content], remove: Iterable[str] = (), rescue: bool = True
    ) -> None:
        """Write every file in full under a hidden name, then move each over its predecessor, in order.

        Should one be locked, that is an error. With `rescue` the new files are kept in a folder beside it.
        """
        drafts = _draft_in(self.path)
        try:
            self._check_targets(contents)
            drafts.mkdir(parents=True)
            for name, content in contents.items():
                _draft(drafts / name, content)
            with held_signals():
                self._swap(drafts, list(contents), rescue)
                self._remove(remove)
        except OSError as error:
            raise self._refusal(error) from error
        finally:
            shutil.rmtree(drafts, ignore_errors=True)
        self._sweep()

    def _swap(self, drafts: Path, names: list[str], rescue: bool) -> None:
        """Should one move fail, as for a file open in Excel, undo the others."""
        spare, moved = _draft_in(drafts), list[str]()
        earlier, new = spare / "earlier", spare / "new"
        earlier.mkdir(parents=True)
        new.mkdir()
        for name in names if rescue else ():
            _keep(drafts / name, new / name)
        try:
            for name in names[:-1]:
                if (self.path / name).exists():
                    _keep(self.path / name, earlier / name)
            for name in names:
                _patiently(partial((drafts / name).replace, self.path / name))
                moved.append(name)
        except OSError as error:
            stuck = [each for each in moved if not _undone(self.path / each, earlier / each)]
            problem = f"Cannot replace {self.path / name}: {error.strerror or error}."
            problem += " Close it if another program has it open." * _is_lock(error)
            if stuck:
                state = f"{self.path} now holds files of two runs; the new ones are {', '.join(stuck)}."
            else:
                state = "Earlier results are as they were."
            raise InputError(
                f"{problem} {state}{self._rescue(new, names) if rescue else ''}",
                kind="locked_file" if _is_lock(error) else "unwritable",
            ) from error

    def _rescue(self, new: Path, names: list[str]) -> str:
        """Keep the new files together under a name that is free, and say where."""
        places = (self.path / (f"{NEWER}-{count}" if count > 1 else NEWER) for count in itertools.count(1))
        place = next(each for each in places if not os.path.lexists(each))
        try:
            place.mkdir()
            for name in names:
                _keep(new / name, place / name)
        except OSError as error:
            shutil.rmtree(place, ignore_errors=True)
            return f" The new results could not be kept: {error.strerror or error}."
        return f" The new results are in {place}."

    def _remove(self, names: Iterable[str]) -> None:
        """The new results are in place by now, so a failure is no reason to fail the run."""
        for name in names:
            try:
                _patiently(partial((self.path / name).unlink, missing_ok=True))
            except OSError as error:
                logging.getLogger("histopt").warning(
                    "The new results are written. %s is not one of them, and could not be removed: %s.",
                    self.path / name,
                    error.strerror or error,
                )

    def _check_targets(self, names: Iterable[str]) -> None:
        for target in (self.path / name for name in names):
            if target.exists() and not target.is_file():
                raise InputError(
                    f"{target} is not a plain file, so it cannot be replaced.",
                    f"Change {self._option}.",
                    kind="unwritable",
                )
            if target.exists() and any(each.exists() and target.samefile(each) for each in self._inputs):
                raise InputError(
                    f"{target} is an input of this run, and a result would overwrite it.",
                    f"Change {self._option}.",
                    kind="would_overwrite",
                )

    def _sweep(self) -> None:
        """Remove the drafts of runs that were killed."""
        for draft in self.path.glob(DRAFTS + "*"):
            with suppress(OSError):
                if time.time() - draft.stat().st_mtime > ABANDONED_AFTER:
                    shutil.rmtree(draft)

    def _refusal(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write to {self.path}: {error.strerror or error}. Earlier results are as they were.",
            f"Make the folder writable, with room to spare, or change {self._option}.",
            kind="unwritable",
        )


class ResultFile:
    """One file outside the results folder, checked and written with the same care."""

    def __init__(self, path: Place, inputs: Iterable[Place] = (), out: Place | None = None) -> None:
        self.path = Path(path)
        if out is not None and Path(out).resolve().is_relative_to(self.path.resolve()):
            raise InputError(
                f"--write {path} names a file, where --out {out} needs a folder.",
                "Change one of them.",
                kind="bad_option",
            )
        self._folder = ResultsFolder(self.path.parent, [self.path.name], inputs, "--write")

    def publish(self, content: Content) -> None:
        self._folder.publish({self.path.name: content})


def _draft_in(folder: Path) -> Path:
    """An unused name. On Windows `tempfile` would make the results private to their owner, and try name after
    name for hours where writing is denied.
    """
    return folder / f"{DRAFTS}{uuid.uuid4().hex[:10]}"


def _is_locked(path: Path) -> bool:
    """Whether the file is there and cannot be replaced. It is left as it is."""

    def probe() -> None:
        path.rename(path)  # fails on Windows while any program has the file open
        if sys.platform == "win32" or os.access(path, os.R_OK | os.W_OK):  # elsewhere read-only is no bar
            path.open("r+b").close()

    try:
        if path.is_file():
            _patiently(probe)
    except OSError as error:
        return _is_lock(error)
    return False


def _is_lock(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def _patiently(action: Callable[[], object]) -> None:
    for pause in LOCK_PAUSES:
        try:
            action()
            return
        except OSError as error:
            if not _is_lock(error):
                raise
        time.sleep(pause)
    action()


def _undone(target: Path, earlier: Path) -> bool:
    try:
        _patiently(partial(earlier.replace, target) if earlier.exists() else target.unlink)
    except OSError:
        return False
    return True


def _draft(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
    with path.open("ab") as file:
        os.fsync(file.fileno())  # a full disk may only show when the data is forced out


def _keep(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)

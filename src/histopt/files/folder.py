"""Writes results so that no failure costs the user an earlier result or an input."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from histopt.errors import InputError
from histopt.interrupts import held_signals

# Text, bytes, or a function that writes to the path it is given.
Content = str | bytes | Callable[[Path], object]
Place = str | os.PathLike[str]

DRAFTS = ".histopt-draft-"
ABANDONED_AFTER = 3600  # seconds; a younger draft may belong to a run that is still going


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
        self._option = option
        try:
            self._check_targets(names)
            existing = next(
                each for each in (self.path, *self.path.absolute().parents) if os.path.lexists(each)
            )
            with tempfile.TemporaryFile(dir=existing, prefix=DRAFTS) as probe:
                _flush(probe.fileno(), b"room for results")
        except OSError as error:
            raise self._refusal(error) from error

    def publish(self, contents: Mapping[str, Content], remove: Iterable[str] = ()) -> None:
        """Write every file in full under a hidden name, then move each over its predecessor, in order."""
        try:
            self._check_targets(contents)
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self.path, prefix=DRAFTS) as folder:
                for name, content in contents.items():
                    _draft(Path(folder, name), content)
                with held_signals():
                    self._swap(Path(folder), list(contents))
                    for name in remove:
                        (self.path / name).unlink(missing_ok=True)
        except OSError as error:
            raise self._refusal(error) from error
        self._sweep()

    def _swap(self, drafts: Path, names: list[str]) -> None:
        """Move the drafts in. Should one move fail, as for a file open in Excel, undo the others."""
        earlier = Path(tempfile.mkdtemp(dir=drafts))
        for name in names[:-1]:
            if (self.path / name).exists():
                _keep(self.path / name, earlier / name)
        for done, name in enumerate(names):
            try:
                (drafts / name).replace(self.path / name)
            except OSError:
                for moved in names[:done]:
                    if (earlier / moved).exists():
                        (earlier / moved).replace(self.path / moved)
                    else:
                        (self.path / moved).unlink()
                raise

    def _check_targets(self, names: Iterable[str]) -> None:
        for target in (self.path / name for name in names):
            if target.exists() and not target.is_file():
                raise InputError(
                    f"{target} is not a plain file, so it cannot be replaced. Change {self._option}."
                )
            if target.exists() and any(each.exists() and target.samefile(each) for each in self._inputs):
                raise InputError(
                    f"{target} is an input of this run, and a result would overwrite it. "
                    f"Change {self._option}."
                )

    def _sweep(self) -> None:
        """Remove the drafts of runs that were killed."""
        for draft in self.path.glob(DRAFTS + "*"):
            with suppress(OSError):
                if time.time() - draft.stat().st_mtime > ABANDONED_AFTER:
                    shutil.rmtree(draft)

    def _refusal(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot write to {self.path}: {error.strerror or error}. Earlier results are as they were. "
            f"Make the folder writable, with room to spare, or change {self._option}."
        )


class ResultFile:
    """One file outside the results folder, checked and written with the same care."""

    def __init__(self, path: Place, inputs: Iterable[Place] = (), out: Place | None = None) -> None:
        self.path = Path(path)
        if out is not None and Path(out).resolve().is_relative_to(self.path.resolve()):
            raise InputError(
                f"--write {path} names a file, where --out {out} needs a folder. Change one of them."
            )
        self._folder = ResultsFolder(self.path.parent, [self.path.name], inputs, "--write")

    def publish(self, content: Content) -> None:
        self._folder.publish({self.path.name: content})


def _draft(path: Path, content: Content) -> None:
    if callable(content):
        content(path)
    else:
        path.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)
    with path.open("ab") as file:
        _flush(file.fileno())


def _flush(descriptor: int, data: bytes = b"") -> None:
    """A full disk may only show when the data is forced out."""
    os.write(descriptor, data)
    os.fsync(descriptor)


def _keep(path: Path, copy: Path) -> None:
    try:
        copy.hardlink_to(path)
    except OSError:  # not every file system has links
        shutil.copy2(path, copy)

"""Prints plain text. A name may hold anything, so nothing is read as markup or reaches the terminal raw."""

import errno
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from histopt.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

INTERRUPTED = 130
# Control characters, and the marks that reorder the text around them.
_HARMFUL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def harmless(text: str) -> str:
    return _HARMFUL.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def say(text: str) -> None:
    _print(text, sys.stdout)


def conclude(result: object, out: Path | None) -> None:
    """The last words of a job, and the exit code of one that was interrupted."""
    say("Add --out DIR to keep the results." if out is None else f"The results are in {out}.")
    if is_partial := getattr(result, "interrupted", False):
        say("Interrupted: this is only what was done by then.")
    if is_partial or getattr(result, "stopped_by", None) == "interrupt":
        raise SystemExit(INTERRUPTED)


def show(result: object, out: Path | None) -> None:
    say(str(result))
    conclude(result, out)


def warn(text: str) -> None:
    _print(text, sys.stderr)


def table(frame: "pd.DataFrame") -> None:
    say(frame.map(lambda cell: harmless(cell) if isinstance(cell, str) else cell).to_string(index=False))


def is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


def is_closed_pipe(error: OSError) -> bool:
    on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or on_windows


def _print(text: str, stream: TextIO | None) -> None:
    """A reader that has gone, as after `| head`, changes neither the work nor the exit code."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(harmless(text).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        _silence(stream)
        if stream is sys.stdout and not is_closed_pipe(error):
            raise InputError(f"Cannot print the result: {error.strerror}. Send it elsewhere.") from None


def _silence(stream: TextIO) -> None:
    """Or Python would try again at exit, and fail with a code of its own."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

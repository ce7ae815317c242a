"""The bytes of a user's file, within the limits."""

import gzip
import io
import zlib
from pathlib import Path

from histopt.errors import InputError
from histopt.io import limits

_GZIP_MARK = b"\x1f\x8b"
_BLOCK = 2**22


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is a gzip file."""
    try:
        limits.FILE_BYTES.enforce(path.stat().st_size, str(path))
        with path.open("rb") as stream:
            content = stream.read() if path.is_file() else _read_pipe(stream, str(path))
    except FileNotFoundError:
        raise InputError(
            "there is no such file", "check the path", kind="no_file", source=str(path)
        ) from None
    except OSError as error:
        remedy = "give a readable file"
        if isinstance(error, PermissionError):
            remedy = f"close it if another program has it open, or {remedy}"
        raise InputError(
            f"cannot be read ({error.strerror})", remedy, kind="unreadable_file", source=str(path)
        ) from None
    return _gunzip(content, str(path)) if content.startswith(_GZIP_MARK) else content


def _read_pipe(stream: io.BufferedReader, place: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        limits.FILE_BYTES.enforce(content.tell() + len(block), place)
        content.write(block)
    return content.getvalue()


def _gunzip(packed: bytes, place: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(packed)) as stream:
            # The size that a gzip file states can be false, so count first and keep nothing.
            while stream.read(_BLOCK):
                limits.UNPACKED_BYTES.enforce(stream.tell(), place)
            size = stream.tell()
            stream.seek(0)
            return stream.read(size)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"the gzip file is damaged ({error})", "pack it again", kind="damaged_file", source=place
        ) from None

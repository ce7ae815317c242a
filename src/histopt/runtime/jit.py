"""How the Numba kernels are compiled and cached.

Kernels never allocate: callers pass every array. That lets Numba leave out reference counting, which would
otherwise dominate calls that take a record of arrays. There is no `fastmath`, because bounds must be valid.
"""

import getpass
import hashlib
import inspect
import os
import pickle
import shutil
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, compiler, serialize

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba's own type hints leave out the options and settings used here.
_njit: Any = numba.njit
_config: Any = numba.config
_NullCache: Any = caching.NullCache
_CompileResult: Any = compiler.CompileResult
_dumps: Any = serialize.dumps
_SHARED = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# A plain 64-bit integer, inside kernels. Numba would compile a step anew for a literal or a narrower type.
whole = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It frees the GIL, and is cached where a folder is writable."""
    compiled = _njit(**_SHARED)(function)
    if folder := _cache_folder(Path(inspect.getfile(function)).parent):
        compiled._cache = _CheckedCache(folder, function)
    return cast(Function, compiled)


def step(function: Function) -> Function:
    """Compile a function that only kernels call. Without a wrapper for Python it compiles much sooner."""
    return cast(Function, _njit(no_cpython_wrapper=True, **_SHARED)(function))


def inline(function: Function) -> Function:
    """A step so small and so hot that the call would cost more than the body."""
    return cast(Function, _njit(no_cpython_wrapper=True, forceinline=True, **_SHARED)(function))


def expanded(function: Function) -> Function:
    """A step with one caller that itself calls large steps, which each level of calls would compile anew."""
    return cast(Function, _njit(inline="always", **_SHARED)(function))


class _CheckedCache(_NullCache):  # type: ignore[misc]
    """One file for each signature of a kernel, which begins with a checksum.

    Numba's own cache hands LLVM whatever it finds, and damaged code ends the process or computes nonsense.
    Here a file that fails in any way counts as missing, so the kernel is compiled and saved again.
    """

    def __init__(self, folder: Path, function: Callable[..., Any]) -> None:
        self._folder, self._function = folder, function

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature, context.codegen())
        with suppress(Exception):
            checksum, _, content = path.read_bytes().partition(b"\n")
            if checksum == _checksum(path, content):
                saved_for, parts = pickle.loads(content)
                if saved_for == signature:
                    return _CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses, which hold only in this process
            return
        path, content = self._path(signature, compiled.codegen), _dumps((signature, compiled._reduce()))
        draft = self._folder / uuid.uuid4().hex
        with suppress(OSError):  # a full disk costs the next run a compile, and this one nothing
            try:
                self._folder.mkdir(exist_ok=True)
                draft.write_bytes(_checksum(path, content) + b"\n" + content)
                shutil.rmtree(path, ignore_errors=True)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def _path(self, signature: Any, codegen: Any) -> Path:
        code, closure = self._function.__code__, self._function.__closure__ or ()
        enclosed = [_dumps(cell.cell_contents) for cell in closure]
        source = Path(code.co_filename).name, code.co_qualname, code.co_firstlineno, enclosed
        key = source, str(signature), codegen.magic_tuple(), sys.version, numba.__version__, np.__version__
        return self._folder / f"{code.co_name}-{hashlib.sha256(ascii(key).encode()).hexdigest()[:16]}.kernel"


def _checksum(path: Path, content: bytes) -> bytes:
    """With the name, so that one kernel's sound file does not pass for another's."""
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


@cache
def _cache_folder(sources: Path) -> Path | None:
    """Named after all the files beside the kernel, since the steps that it calls may be in any of them."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for source in sorted(sources.glob("*.py")):
        digest.update(source.read_bytes())
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # A cache is code, so never load one from a folder that somebody else made.
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            # Not by `tempfile`, which on Windows tries name after name where writing is denied.
            probe = folder / uuid.uuid4().hex
            probe.touch()
            probe.unlink()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR) / "histopt"
    try:
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "histopt"
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        yield Path(tempfile.gettempdir()) / f"histopt-{user}"
    except (OSError, RuntimeError, ImportError):  # no home, no temporary folder or no user name
        return

"""Refuses a model that cannot fit, before anything is allocated."""

import contextlib
import ctypes
import functools
import os
import struct
import sys
from collections.abc import Callable
from pathlib import Path

from histopt.errors import InputError

_ASSUMED_BYTES = 16e9  # where the system does not say
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def memory_limit() -> float:
    """The least of the machine's memory, the container's limit and the process's."""
    if sys.platform == "win32":
        return _memory_of_windows(ctypes.windll.kernel32.GlobalMemoryStatusEx)
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def _memory_of_windows(ask: Callable[[object], int]) -> float:
    layout = struct.Struct("<II7Q")  # MEMORYSTATUSEX, which begins with its own size
    status = ctypes.create_string_buffer(layout.pack(layout.size, *[0] * 8), layout.size)
    if not ask(ctypes.byref(status)):
        return _ASSUMED_BYTES
    _, _, physical, _, _, _, addressable, _, _ = layout.unpack(status.raw)
    return float(min(physical, addressable))


def require_memory(needed: float, subject: str, remedy: str) -> None:
    if needed > memory_limit():
        raise InputError(
            f"{subject} needs about {needed / 1e9:,.1f} GB of memory, and there is "
            f"{memory_limit() / 1e9:,.1f} GB. {remedy}"
        )

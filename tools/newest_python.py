"""Print the path of the newest released CPython on the PATH or under pyenv that can make an environment."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# Libraries are late to publish wheels for a pre-release or a build without the GIL.
QUESTION = """
import ensurepip, sys, sysconfig, venv
assert sys.implementation.name == "cpython" and sys.version_info.releaselevel == "final"
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(*sys.version_info[:3])
"""


def candidates() -> Iterator[Path]:
    yield Path(sys.executable)
    for folder in os.get_exec_path():
        yield from (
            path for path in Path(folder).glob("python3*") if re.fullmatch(r"python[\d.]+", path.name)
        )
    root = os.environ.get("PYENV_ROOT") or answer("pyenv", "root") or Path.home() / ".pyenv"
    yield from Path(root).glob("versions/*/bin/python3")


def answer(*command: str | Path) -> str:
    """Nothing if the command fails, as pyenv's shim does for a version that is not selected."""
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=30).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def version(python: Path) -> list[int]:
    return [int(part) for part in answer(python, "-I", "-c", QUESTION).split()]


if __name__ == "__main__":
    print(max(candidates(), key=version))

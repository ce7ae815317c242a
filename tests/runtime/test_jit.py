"""A damaged cache costs a compile and nothing else. Kernels run in a child, since the damage can end it."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from histopt.runtime import jit

CODE_MARKS = (b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\x64\x86")  # ELF, Mach-O and COFF


def spoil_code(path):
    """The pickle stays sound, so only LLVM would meet the damage."""
    content = path.read_bytes()
    start = next(content.index(mark) for mark in CODE_MARKS if mark in content)
    path.write_bytes(content[: start + 16] + b"\xff" * 200 + content[start + 216 :])


def change_constant(path):
    """Such code would load and run, and give a wrong answer."""
    content, constant = path.read_bytes(), (123456789).to_bytes(4, "little")
    assert constant in content
    path.write_bytes(content.replace(constant, bytes(4)))


DAMAGE = {
    "emptied": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:1000]),
    "zeroed": lambda path: path.write_bytes(bytes(path.stat().st_size)),
    "spoiled": spoil_code,
    "changed": change_constant,
    "swapped": lambda path: shutil.copy(next(path.parent.glob("sound-*")), path),
    "folder": lambda path: (path.unlink(), path.mkdir()),
    "deleted": Path.unlink,
}
NAMES = ["sound", *DAMAGE]
KERNEL = """
@kernel
def {name}(x):
    return x * {factor} + 123456789

print("{name}", {name}(1), len({name}.stats.cache_misses))
"""


@pytest.fixture
def run(tmp_path):
    """Checks each kernel's answer, and returns those that were compiled."""
    kernels = [KERNEL.format(name=name, factor=factor) for factor, name in enumerate(NAMES)]
    script = tmp_path / "kernels.py"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": os.pathsep.join(sys.path)}

    def run(prelude=""):
        script.write_text("from histopt.runtime.jit import kernel\n" + prelude + "".join(kernels))
        child = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
        assert (child.returncode, child.stderr) == (0, "")
        lines = [line.split() for line in child.stdout.splitlines()]
        assert [int(line[1]) for line in lines] == [123456789 + factor for factor in range(len(NAMES))]
        return [name for name, _, misses in lines if misses == "1"]

    return run


def test_damaged_kernels_are_compiled_again_and_saved(run, tmp_path):
    assert run() == NAMES
    for name, damage in DAMAGE.items():
        damage(next(tmp_path.rglob(f"{name}-*.kernel")))
    assert run() == list(DAMAGE)
    assert run() == []


def test_a_full_disk_does_not_stop_the_run(run, tmp_path):
    full = "import pathlib\ndef fail(*_): raise OSError(28, 'No space')\npathlib.Path.write_bytes = fail\n"
    assert run(full) == NAMES
    assert not [path for path in (tmp_path / "histopt").rglob("*") if path.is_file()]


def test_a_folder_that_denies_writing_is_tried_once(tmp_path, monkeypatch):
    denied, allowed, tries, create = tmp_path / "denied", tmp_path / "allowed", [], os.open

    def deny(path, *rest, **keywords):
        if denied in Path(path).parents:
            tries.append(path)
            raise PermissionError(13, "Access is denied")
        return create(path, *rest, **keywords)

    monkeypatch.setattr(os, "open", deny)
    monkeypatch.delattr(tempfile, "TemporaryFile")  # on Windows it would go on trying
    monkeypatch.setattr(jit, "_cache_roots", lambda: [denied, allowed])
    assert jit._cache_folder(tmp_path).parent == allowed
    assert len(tries) == 1

import os
import subprocess
import sys
from pathlib import Path

import pytest

TOOL = Path(__file__).parents[1] / "tools" / "newest_python.py"


@pytest.mark.skipif(os.name != "posix", reason="the interpreters are shell scripts")
@pytest.mark.parametrize("newest", ["bin/python3.100", "pyenv/versions/3.100.0/bin/python3"])
def test_the_newest_working_python_is_found_on_the_path_or_under_pyenv(tmp_path, newest):
    scripts = {newest: "echo 3 100 0", "bin/python3.99": "echo 3 99 7", "bin/python3.101": "exit 127"}
    for name, script in scripts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": str(tmp_path / "bin"), "PYENV_ROOT": str(tmp_path / "pyenv")}
    found = subprocess.check_output([sys.executable, TOOL], env=environment, text=True)
    assert found.strip() == str(tmp_path / newest)

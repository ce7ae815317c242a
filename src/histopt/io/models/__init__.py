"""Linear and integer models in MPS and LP files.

The readers are our own because the solvers' drop or misread parts of a file without a word. These read a
file as it is meant, or refuse it.
"""

import codecs
import gzip
import os
from pathlib import Path
from typing import Literal

from histopt.errors import InputError
from histopt.io.content import read_bytes
from histopt.io.models.draft import ModelFile
from histopt.io.models.read_lp import read_lp
from histopt.io.models.read_mps import read_mps
from histopt.io.models.write_lp import lp_lines
from histopt.io.models.write_mps import mps_lines
from histopt.milp.model import Model

__all__ = ["ModelFile", "model_bytes", "model_format", "parse_model", "read_model"]


def model_format(path: str | os.PathLike[str]) -> Literal["mps", "lp"]:
    name = Path(path).name.lower().removesuffix(".gz")
    if name.endswith(".mps"):
        return "mps"
    if name.endswith(".lp"):
        return "lp"
    raise InputError(f"{path}: the name of a model file must end in .mps or .lp, or in .mps.gz or .lp.gz.")


def read_model(path: str | os.PathLike[str], sense: str | None = None) -> ModelFile:
    return parse_model(read_bytes(Path(path)), os.fspath(path), sense)


def parse_model(content: bytes, source: str, sense: str | None = None) -> ModelFile:
    reader = read_mps if model_format(source) == "mps" else read_lp
    text = _decode(content).rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text or not text.strip():
        raise InputError(f"{source}: this is no model, as it holds no text. Give an MPS or LP file.")
    return reader(text, source).directed(sense)


def model_bytes(model: Model, path: str | os.PathLike[str]) -> bytes:
    """The content of a file for a model with names, in the format that the path's ending asks for."""
    lines = mps_lines(model) if model_format(path) == "mps" else lp_lines(model)
    content = "\n".join([*lines, ""]).encode()
    return gzip.compress(content, 3, mtime=0) if os.fspath(path).lower().endswith(".gz") else content


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")  # what CPLEX writes; it keeps different names different

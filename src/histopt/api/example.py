"""Write the sample case."""

import os
from pathlib import Path

from histopt.errors import InputError
from histopt.io.example import as_workbook, example_tables


def write_example(folder: str | os.PathLike[str], xlsx: bool = False) -> Path:
    """Write a synthetic case of 10 sites, 40 customers and 260 weeks, and return the path to read it from.

    With `xlsx` it is one workbook, `case.xlsx`; a path that ends in .xlsx names the workbook itself. A
    file that is already there with other content is never replaced.
    """
    target, tables = Path(folder), example_tables()
    if xlsx and target.suffix.lower() != ".xlsx":
        target /= "case.xlsx"
    if target.suffix.lower() == ".xlsx":
        files = {target: as_workbook(tables)}
    else:
        files = {
            target / f"{name}.csv": table.to_csv(index=False, lineterminator="\n").encode()
            for name, table in tables.items()
        }
    try:
        _write_new(files)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}); choose another folder.") from None
    return target


def _write_new(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        if path.exists() and (path.stat().st_size != len(content) or path.read_bytes() != content):
            raise InputError(f"{path} is there already and is not the example; choose an empty folder.")
    for path, content in files.items():
        if path.exists():
            continue
        path.parent.mkdir(parents=True, exist_ok=True)
        stream = path.open("xb")
        try:
            with stream:
                stream.write(content)
        except BaseException:
            path.unlink()  # half a table would later pass for the user's own
            raise

"""Fuzz targets for what robustify reads: models, the uncertainty table and solution.json."""

from pathlib import Path

import numpy as np

from histopt.api.models.robustify import read_solution
from histopt.io.models import model_bytes, parse_model
from histopt.io.models.uncertainty import read_uncertainty
from histopt.io.tables import TableOptions

MPS = """NAME sample
OBJSENSE
 MAX
ROWS
 N profit
 L room
 G band
 E tie
COLUMNS
 x profit 3 room 1
 x band 1
 M1 'MARKER' 'INTORG'
 y profit 2 room 1
 y tie 1
 M2 'MARKER' 'INTEND'
 z profit -1 band -1
 z tie 1
RHS
 RHS profit -7
 RHS room 4 band 1
 RHS tie 2
RANGES
 RNG band 2
BOUNDS
 UP BND x 3.5
 UP BND y 10
 FR BND z
ENDATA
"""
LP = """\\ a sample
Maximize
 profit: 3 x + 2 y - z + 7
Subject To
 room: x + y <= 4
 band: 1 <= x - z <= 3
 tie: y + z = 2
Bounds
 x <= 3.5
 0 <= y <= 10
 z free
Generals
 y
End
"""
FIXED = model_bytes(parse_model(MPS.encode(), "m.mps").model, "m.mps").decode().replace("room", "ro m")
# Rarer keywords, in a comment, from where mutations can take them.
WORDS = "BV MI FX LI OBJNAME LAZYCONS SOS $ bin semi st -inf 1e30 [ ] ^ -> :: =<\n"
MPS_SEEDS = (MPS, FIXED, f"* {WORDS}{MPS}")
LP_SEEDS = (LP, f"\\ {WORDS}{LP}", "min\n2x+y[1]\nst\nx>=2 y[1]-1\n4>=x\nbin\nb\nend\n")
TABLE_SEEDS = (
    "row,column,deviation,range\n*,*,2%,\nroom,x,0.5,1\nroom,x,0.2,2\nOBJECTIVE,y,1,\nband,RHS,5%,\ntie,y,0,\n",
    "row,column,date,value\nroom,x,1,1.1\nroom,x,2,0.9\nroom,RHS,1,4.5\nprofit,x*,2,3\n",
    "row,column,value\nroom,x,1.1\nroom,x,0.9\nband,z,-2\n",
)
SAMPLE = parse_model(MPS.encode(), "m.mps").model
SOLUTION = Path(__file__).parents[1] / "api/models/solution_format_1.json"


def model(name, data, _folder):
    """A model that is read must come back the same from a written file."""
    read = parse_model(data, name).model
    assert np.isfinite([*read.cost, *read.matrix.data, read.offset]).all()
    assert (read.row_lower <= read.row_upper).all()
    again = parse_model(model_bytes(read, "m.mps"), "m.mps").model
    for part in ("cost", "lower", "upper", "is_integer", "offset", "maximise"):
        assert np.array_equal(getattr(read, part), getattr(again, part)), part
    assert (read.matrix != again.matrix).nnz == 0
    assert len(parse_model(model_bytes(read, "m.lp"), "m.lp").model.cost) <= len(read.cost) + bool(
        read.offset
    )


def table(data, folder):
    (folder / "table.csv").write_bytes(data)
    found = read_uncertainty(folder / "table.csv", SAMPLE, TableOptions()).coefficients
    assert (np.isfinite(found.scale) & (found.scale >= 0)).all()
    assert SAMPLE.row_names.index("tie") not in found.row
    assert len(set(zip(found.row, found.column, strict=True))) == len(found.row)


def solution(data, folder):
    (folder / "solution.json").write_bytes(data)
    assert repr(read_solution(folder))

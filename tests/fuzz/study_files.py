"""The fuzzing target for the study file. What is accepted must merge, and survive being written again."""

import re

from histopt.api.options import Options
from histopt.api.overrides import overridden
from histopt.api.study_file import KEYS, read_study, write_study

SEEDS = (
    """case = "network"  # a folder
protection = 0.95
columns = { date = "Shipped", "sites.site" = "ID", costs.site = 7 }
tables = { sites = 'data\\plants.csv', costs = "none" }
where = ["date>=2020", "type=fresh"]
close = "Reno"
site_counts = "1..8"
[scenarios.today]
plan = "flows.csv"
[scenarios."four sites"]
max_sites = 4
where = { type = ["a", 2024-01-31] }
sheet = "Data"
[scenarios.growth]
demand_factor = 1.2
nominal = true
open = ["Reno", 7]
tables = ["history=orders/*.csv"]
columns = false
""",
    'case="a.xlsx"\nsheet={sites="Plants"}\nwithin=[400,800]\nscenarios={a={cells="sites=B5:N10"},b={sheet=2024}}\n',
)
ODD = [
    "true",
    "false",
    "[]",
    "{}",
    "[[]]",
    "[{}]",
    "{a={b={c=1}}}",
    '""',
    '"\\u0000"',
    '"="',
    "0",
    "-1",
    "1e999",
    "nan",
    "inf",
    "07:32:00",
    "2024-01-31",
    '[1,"a"]',
]
_LINE = re.compile(rb"^(\w+) *= *(.*)$", re.MULTILINE)


def replace_value(data, chance):
    """Damage that leaves the file TOML: another key, or another value."""
    if not (lines := list(_LINE.finditer(data))):
        return data
    line = chance.choice(lines)
    key = chance.choice([line[1], chance.choice(list(KEYS)).encode()])
    value = chance.choice([chance.choice(lines)[2], chance.choice([*ODD, "9" * 400]).encode()])
    return data[: line.start()] + key + b" = " + value + data[line.end() :]


def study(data, folder):
    (folder / "study.toml").write_bytes(data)
    read = read_study(folder / "study.toml")
    again = write_study(folder / "again.toml", read.options, read.scenarios)
    assert list(again.scenarios) == list(read.scenarios)
    assert again.options.keys() == read.options.keys()
    for keys in read.scenarios.values():
        Options(**overridden(read.options, keys))

"""The suites: the cases of each, its limits and how it is judged."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import firms, medians, towns
from benchmarks.cases import Recipe, economies_of_scale, paper_case
from benchmarks.speed import scoring
from benchmarks.speed.records import Job
from histopt.network.plan import OPTIMAL_GAP

PROCESS_SECONDS = 3.0  # about what a run takes beyond its limit, to start and to write


@dataclass(frozen=True)
class Folders:
    public: Path  # holds orlib, holmberg and the other public files; `places` lies beside it
    generated: Path


Source = Callable[[Folders], Iterator[Job]]


@dataclass(frozen=True)
class Suite:
    target: str
    judge: scoring.Judge
    sources: tuple[Source, ...]
    cases: int  # with all the public files
    limit: float
    gap: float = OPTIMAL_GAP
    rivals: tuple[str, ...] = ()
    quick: int = 0  # how many of the cases --quick takes
    library: bool = False  # further seeds run in this process

    def jobs(self, folders: Folders) -> Iterator[Job]:
        for source in self.sources:
            yield from (job.changed(gap=self.gap, time_limit=self.limit) for job in source(folders))

    def longest(self, seeds: int, rival_limit: float) -> float:
        """The seconds that it takes if every run goes on to its limit."""
        ours = self.limit * (seeds if self.limit < scoring.SHORT_SECONDS else 1) + PROCESS_SECONDS
        return self.cases * (ours + len(self.rivals) * (rival_limit + PROCESS_SECONDS))


def paper(number: int, **options: Any) -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        tables, name = paper_case(folders.public / "orlib", number), f"paper-{number}"
        yield Job(_label(name, options), tables.write(folders.generated / name), tables.paper_set | options)

    return jobs


def generated(recipe: Recipe, kind: str = "random", robust: bool = True) -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        tables, name = recipe.tables(), f"{kind}-{recipe.name}"
        yield Job(name, tables.write(folders.generated / name), tables.paper_set if robust else {})

    return jobs


def published(family: str, format: str, suffix: str = "", prefix: str = "") -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        for row in _optima(folders.public / family / "optima.csv", prefix):
            path = folders.public / family / f"{row['instance']}{suffix}"
            yield Job(row["instance"], path, reading={"format": format}, optimum=row["optimum"])

    return jobs


def listed(kind: str, is_large: bool = False) -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        for number, question in enumerate(towns.listed_questions(folders.public.with_name("places"))):
            if question.kind == kind and (len(question.towns) * question.periods >= 5_000) == is_large:
                yield _asked(question, folders.generated / f"towns-{number}")

    return jobs


def world(folders: Folders) -> Iterator[Job]:
    yield _asked(towns.world_question(), folders.generated / "world")


def _asked(question: towns.Question, folder: Path) -> Job:
    return Job(question.name, question.write(folder), question.options, optimum=question.optimum)


def unequal(*shape: int, **options: Any) -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        tables, name = economies_of_scale(*shape), "unequal-" + "x".join(map(str, shape))
        yield Job(_label(name, options), tables.write(folders.generated / name), tables.paper_set | options)

    return jobs


def firm(periods: int) -> Source:
    def jobs(folders: Folders) -> Iterator[Job]:
        real = pd.read_csv(folders.public.with_name("places") / "us.csv")
        for kind, places, service in (("random", firms.random_points(), "85%:400"), ("us", real, "85%:300")):
            name = f"firm-{kind}-{periods}"
            path = firms.write_firm(folders.generated / name, places, periods)
            yield Job(
                name, path, {"service": [service], **towns.RESERVE}, {"inbound_rate": firms.INBOUND_RATE}
            )

    return jobs


def opex(folders: Folders) -> Iterator[Job]:
    path = firms.write_opex(folders.public.with_name("planners") / "opex", folders.generated / "opex")
    yield Job("opex", path, {"max_sites": 4})


def _label(name: str, options: dict[str, Any]) -> str:
    return " ".join([name, *(f"{option}={value}" for option, value in options.items())])


def posed(family: str, prefix: str = "") -> Source:
    """Files that `read_case` has no format for go through tables."""

    def jobs(folders: Folders) -> Iterator[Job]:
        for row in _optima(folders.public / family / "optima.csv", prefix):
            name = row["instance"]
            tables, most = medians.READERS[family](folders.public / family / name)
            options = {"max_sites": most} if most else {}
            yield Job(
                name, tables.write(folders.generated / Path(name).stem), options, optimum=row["optimum"]
            )

    return jobs


def capa(folders: Folders) -> Iterator[Job]:
    for row in _optima(folders.public / "orlib/optima_split.csv", "capa"):
        path, reading = (
            folders.public / "orlib" / row["file"],
            {"format": "orlib", "capacity": row["capacity"]},
        )
        yield Job(row["instance"], path, {"split": True}, reading, row["optimum"])


def _optima(file: Path, prefix: str) -> list[Mapping[Any, Any]]:
    return [row for row in pd.read_csv(file).to_dict("records") if row["instance"].startswith(prefix)]


# A quarter more sites than the customers fill.
TIGHT = [
    Recipe(round(1.25 * 150 / per_site), 150, 30, per_site, seed)
    for seed, per_site in enumerate((3.5, 3.0, 3.5, 4.0), start=1)
]
BASE = Recipe(30, 100, 10, per_site=7)
FAMILIES = {
    "tight": Recipe(30, 150, 1, per_site=5.5, seed=1),
    "loose": Recipe(60, 300, 1, per_site=25, seed=2),
    "unequal": Recipe(40, 200, 1, per_site=10, seed=3, unequal=True),
    "no-distances": Recipe(50, 250, 1, per_site=10, seed=4, distances=False),
    "dear-sites": Recipe(60, 200, 1, per_site=8, seed=5, unequal=True, fixed_rate=8),
    "tight-mixed": Recipe(60, 300, 1, per_site=6, seed=6, unequal=True, distances=False),
}

SUITES = {
    "rivals": Suite(
        "a certified 0.5% gap 30 times sooner than the better of HiGHS and SCIP",
        partial(scoring.faster_than_rivals, times=30),
        (paper(2), paper(1), generated(Recipe(16, 50, 10, 5)), generated(Recipe(25, 50, 10, 4, seed=2))),
        cases=4, limit=30, gap=0.005, rivals=("HiGHS", "SCIP"), quick=1,
    ),
    "paper": Suite(
        "paper-3 and paper-4 to a certified 0.5% in 10 s",
        partial(scoring.certified, seconds=10),
        (paper(3), paper(4)),
        cases=2, limit=30, gap=0.005, rivals=("HiGHS",), quick=2,
    ),
    "tight": Suite(
        "three or four customers to a site: a certified 1% in 20 s",
        partial(scoring.certified, seconds=20),
        tuple(generated(recipe, "tight") for recipe in TIGHT),
        cases=len(TIGHT), limit=20, gap=0.01, quick=1,
    ),
    "large": Suite(
        "200 sites, 1,000 customers and 30 periods: a certified 1% in 120 s and 2 GB",
        partial(scoring.certified, seconds=120, megabytes=2000),
        (generated(Recipe(200, 1000, 30, per_site=10)),),
        cases=1, limit=120, gap=0.01,
    ),
    "scaling": Suite(
        f"ten times the input takes at most {scoring.LINEAR_GROWTH:g} times the time and memory, to 1%",
        scoring.linear_growth,
        (
            generated(BASE, "base"),
            generated(replace(BASE, periods=10 * BASE.periods), "periods"),
            generated(replace(BASE, customers=10 * BASE.customers, per_site=10 * BASE.per_site), "customers"),
        ),
        cases=3, limit=30, gap=0.01,
    ),
    "holmberg": Suite(
        "every published optimum, in 2 s on average",
        partial(scoring.all_optimal, mean_seconds=2),
        (published("holmberg", "holmberg"),),
        cases=71, limit=2, gap=0, quick=3, library=True,
    ),
    "yang": Suite(
        "a mean excess of at most 0.1%, in 30 s each",
        partial(scoring.within, column="excess", mean=0.001),
        (published("yang", "holmberg", ".dat"),),
        cases=20, limit=30, quick=1,
    ),
    "avella": Suite(
        "i300: a mean excess of at most 0.3%, in 60 s each",
        partial(scoring.within, column="excess", mean=0.003),
        (published("avella", "avella", ".plc", prefix="i300_"),),
        cases=4, limit=60,
    ),
    "split": Suite(
        "capa with --split, at each capacity within 0.1% in 10 s",
        partial(scoring.within, column="excess", worst=0.001),
        (capa,),
        cases=4, limit=10, quick=1,
    ),
    "threads": Suite(
        "paper-4 to 0.5% at least 1.7 times faster on two threads than on one",
        partial(scoring.speed_up, times=1.7),
        (paper(4, threads=1), paper(4, threads=2)),
        cases=2, limit=30, gap=0.005,
    ),
    "families": Suite(
        "a mean certified gap of at most 0.15%, in 15 s each",
        partial(scoring.within, column="gap", mean=0.0015),
        tuple(generated(recipe, kind, robust=False) for kind, recipe in FAMILIES.items()),
        cases=len(FAMILIES), limit=15, quick=1,
    ),
    "towns": Suite(
        "real towns and ample capacity: a certified 0.1% in 1 s",
        partial(scoring.certified, seconds=1),
        (listed("ample"),),
        cases=5, limit=10, gap=0.001, quick=1, library=True,
    ),
    "reach": Suite(
        "real towns and --max-distance: a certified 0.1% in 3 s",
        partial(scoring.certified, seconds=3),
        (listed("distance"),),
        cases=1, limit=10, gap=0.001, library=True,
    ),
    "binding": Suite(
        "real towns and binding capacity: a certified 1% in 10 s",
        partial(scoring.certified, seconds=10),
        (listed("binding"),),
        cases=5, limit=10, gap=0.01, quick=1, library=True,
    ),
    "binding-large": Suite(
        "the same with 12 periods or 5,000 customers: a certified 1% in 20 s",
        partial(scoring.certified, seconds=20),
        (listed("binding", is_large=True),),
        cases=2, limit=20, gap=0.01, library=True,
    ),
    "world": Suite(
        "the best 12 of 400 for 40,000 towns: a certified 0.5% in 60 s and 2 GB",
        partial(scoring.certified, seconds=60, megabytes=2000),
        (world,),
        cases=1, limit=60, gap=0.005,
    ),
    "unequal": Suite(
        "unequal sites with economies of scale, 75 x 150 x 30: a certified 1% in 10 s",
        partial(scoring.certified, seconds=10),
        (unequal(75, 150, 30),),
        cases=1, limit=20, gap=0.01,
    ),
    "unequal-large": Suite(
        "the same at 200 x 1,000 x 30: a certified 1% in 60 s",
        partial(scoring.certified, seconds=60),
        (unequal(200, 1000, 30),),
        cases=1, limit=60, gap=0.01,
    ),
    "medians": Suite(
        "pmed and pmedcap: every optimum, in 5 s each",
        partial(scoring.all_optimal, mean_seconds=5),
        (posed("pmed"), posed("pmedcap")),
        cases=14, limit=5, gap=0, library=True,
    ),
    "sjc": Suite(
        "Lorena's SJC files: a mean excess of at most 0.05%, in 20 s each",
        partial(scoring.within, column="excess", mean=0.0005),
        (posed("lorena", "SJC"),),
        cases=3, limit=20, library=True,
    ),
    "medians-large": Suite(
        "p3038_600 and fnl4461_0100: within 1% in 120 s and 2 GB",
        partial(scoring.within, column="excess", worst=0.01, megabytes=2000),
        (posed("lorena", "p3038"), posed("lorena", "fnl4461")),
        cases=2, limit=120,
    ),
    "koerkel-ghosh": Suite(
        "Körkel and Ghosh's files: within 0.02% in 20 s",
        partial(scoring.within, column="excess", worst=0.0002),
        (posed("koerkel-ghosh"),),
        cases=3, limit=20,
    ),
    "threads-long": Suite(
        "a run of 5 s or more, at least 1.6 times faster on two threads than on one",
        partial(scoring.speed_up, times=1.6),
        (unequal(200, 1000, 30, threads=1), unequal(200, 1000, 30, threads=2)),
        cases=2, limit=60, gap=0.02,
    ),
    "firms": Suite(
        "plants, products, sizes, least loads, a service rule and a reserve: a certified 1% in 30 s and 1 GB",
        partial(scoring.certified, seconds=30, megabytes=1000),
        (firm(1),),
        cases=2, limit=30, gap=0.01, rivals=("HiGHS",),
    ),
    "firms-long": Suite(
        "the same with 12 periods: a certified 1% in 120 s",
        partial(scoring.certified, seconds=120),
        (firm(12),),
        cases=2, limit=120, gap=0.01, rivals=("HiGHS",),
    ),
    "opex": Suite(
        "four plants, five products and at most four sites: a certified 0.1% in 10 s",
        partial(scoring.certified, seconds=10),
        (opex,),
        cases=1, limit=10, gap=0.001, rivals=("HiGHS",),
    ),
    # It has no jobs: startup.py times it. The limit stands for one compile and the examples.
    "startup": Suite(
        "--help in 0.5 s, the first compile in 45 s with a message, the example in 10 s",
        scoring.started_in_time,
        (),
        cases=1, limit=90,
    ),
}  # fmt: skip

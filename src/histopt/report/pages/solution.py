"""The report of `robustify`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from histopt.io.models.policy import rule_text
from histopt.io.models.solution import JSON, RULES, Solution, against_static, worst_outcome
from histopt.report import formats
from histopt.report.figures import style
from histopt.report.html import MOST_ROWS
from histopt.report.page import Fact, Figure, Page, Section, Table
from histopt.report.pages import common
from histopt.words import amount, at_most, counted, percent

_MOST_BARS, _MOST_TERMS = 24, 12
_LEADS = {
    None: "Every decision is fixed in advance, and every row holds for all the data in its set.",
    "affine": "Some decisions are taken now, and the others follow rules as the data come in.",
    "exact": "Some decisions are taken now, and the others are the best response once the data are in.",
}
_ROW_HEADINGS = {"activity": "At nominal data", "nominal_violation": "Nominal solution's worst excess"}


def solution_page(solution: Solution, command: str | None) -> Page:
    return Page(
        kind="A robust solution",
        headline=f"The objective is {'at least' if solution.sense == 'maximise' else 'at most'} "
        f"{amount(solution.objective)} throughout the set",
        lead=_LEADS[solution.recourse],
        facts=list(_facts(solution)),
        warnings=[common.INTERRUPTED] * (solution.stopped_by == "interrupt"),
        sections=[_comparison(solution), *_decisions(solution), *_rows(solution)],
        notes=solution.notes,
        command=command,
    )


def _facts(solution: Solution) -> Iterator[Fact]:
    proof = (
        "No bound is proven."
        if solution.gap is None
        else f"Proven within {at_most(solution.gap)} of the best."
    )
    details = ["Proven optimal." if solution.status == "optimal" else proof]
    details.append(f"At nominal data this solution gives {amount(solution.objective_at_nominal)}.")
    yield Fact("cost", "In the worst case", amount(solution.objective), details)
    if solution.recourse:
        unknown = "A solution" if solution.static_status == "infeasible" else "Not known"
        answer = unknown if solution.saving is None else amount(solution.saving)
        yield Fact(
            "saving", "What adapting gains", answer, [against_static(solution).removesuffix(".") + "."]
        )
    elif solution.price_of_robustness is not None and solution.nominal_objective is not None:
        against = f"Against the nominal optimum of {amount(solution.nominal_objective)}."
        yield Fact(
            "price", "What robustness costs", formats.percentage(solution.price_of_robustness), [against]
        )
    if solution.recourse or len(solution.rows):
        found = solution.protection
        details = [f"Every row and the objective hold in that share of {found.basis}."]
        details.append(f"The 95% interval is {percent(found.low)} to {percent(found.high)}.")
        if found.nominal_solution is not None:
            details.append(f"The nominal solution holds in {percent(found.nominal_solution)}.")
        yield Fact("buys", "Protection", percent(found.measured), details)
    if moving := worst_outcome(solution):
        yield Fact("worst", "The worst outcome", counted(len(moving), "parameter"), names=moving[:MOST_ROWS])


def _bars(name: str, title: str, values: dict[str, float], colours: list[str], unit: str) -> Figure:
    texts = [f"{style.label(label)}: {amount(value)}" for label, value in values.items()]
    trace = style.bars(np.array(list(values.values())), colours, **style.hovering(texts))
    layout = style.layout(style.axis(unit, **style.NUMBER), style.name_axis(list(values), 36))
    return Figure(name, title, [trace], layout, style.rows_height(len(values)), half_width=True)


def _comparison(solution: Solution) -> Section:
    bars = [
        ("Nominal optimum", solution.nominal_objective, style.GREY),
        ("This solution, nominal data", solution.objective_at_nominal, style.SKY),
        ("This solution, worst case", solution.objective, style.NAVY),
        ("Nothing adapts, worst case", solution.static_objective, style.AMBER),
    ]
    values = {name: value for name, value, _ in bars if value is not None}
    colours = [colour for name, _, colour in bars if name in values]
    figures = [_bars("objectives", "The objective", values, colours, f"To {solution.sense}")]
    largest = sorted(solution.worst_parameters.items(), key=lambda item: -abs(item[1]))[:_MOST_BARS]
    if moving := {name: value for name, value in largest if value}:
        figures.append(
            _bars("outcome", "Its worst outcome", moving, [style.RED] * len(moving), "Parameter's value")
        )
    return Section("What the uncertainty costs", figures=figures)


def _decisions(solution: Solution) -> Iterator[Section]:
    values, adapts = solution.values, solution.values.index.isin(solution.adaptive)
    if not adapts.all():
        now = values[~adapts & (values != 0)]
        zeros = int((~adapts).sum()) - len(now)
        text = f"The table leaves out {counted(zeros, 'variable')} at 0." if zeros else ""
        table = Table("Values", now.reset_index(), rest="values.csv", headings={"column": "Variable"})
        yield Section("Decide now", text, tables=[table] * bool(len(now)))
    if solution.recourse == "affine":
        names = [name for name, rule in solution.rules.items() if values[name] or any(rule.values())]
        rules = [
            rule_text(name, values[name], solution.rules[name], _MOST_TERMS)
            for name in names[: MOST_ROWS + 1]
        ]
        text = (
            "Put in the parameters' values once they are known. A rule's constant alone is not the decision."
        )
        if zeros := len(solution.rules) - len(names):
            text += f" The table leaves out {counted(zeros, 'variable')} whose rule is 0."
        yield Section(
            "Decide later", text, tables=[Table("Rules", pd.DataFrame({"rule": rules}), rest=RULES)]
        )
    elif solution.recourse:
        both = pd.DataFrame(
            {"at_nominal_data": values, "in_the_worst_case": solution.decide(solution.worst_parameters)}
        )
        shown = both[adapts & both.any(axis=1)].reset_index()
        text = "These variables are solved anew for each outcome, by Solution.decide. Two outcomes are shown."
        rest = f"{JSON}, through Solution.decide"
        yield Section(
            "Decide later",
            text,
            tables=[Table("Responses", shown, rest=rest, headings={"column": "Variable"})],
        )


def _rows(solution: Solution) -> Iterator[Section]:
    if solution.rows.empty:
        return
    rows = solution.rows.sort_values(["protection", "slack"], kind="stable")
    rows = rows.drop(columns=["set", "formula", "nominal_protection"]).dropna(axis=1, how="all")
    tables = [Table("Uncertain rows", rows, rest="rows.csv", headings=_ROW_HEADINGS)]
    if len(solution.worst_case):
        tables.append(Table("Each row's worst case", solution.worst_case, folded=True, rest="worst_case.csv"))
    text = "A row's reserve is the room that its worst case takes, and its slack is the room then left."
    yield Section("How the rows hold", text, tables=tables)

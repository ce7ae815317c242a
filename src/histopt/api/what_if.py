"""The what-ifs: a case with sites forced open or closed, with other figures, or with more or less demand."""

from dataclasses import replace

import numpy as np

from histopt.api.options import Options
from histopt.io.tables.names import did_you_mean, quote, quote_some
from histopt.io.tables.values.labels import positions
from histopt.messages import Fault
from histopt.network.case import Case, Network
from histopt.option import refuse
from histopt.words import flag


def what_if(case: Case, options: Options) -> Case:
    if options.open or options.close:
        case = replace(case, network=_with_statuses(case.network, options))
    for figure in ("capacity", "fixed_cost"):
        if clauses := getattr(options, f"site_{figure}"):
            case = replace(case, network=_with_figures(case.network, figure, clauses))
    if (factor := options.demand_factor) is None:
        return case
    if case.demand is not None:
        case = replace(case, demand=replace(case.demand, values=factor * case.demand.values))
    if (past := case.history) is not None:
        forecast = None if past.forecast is None else factor * past.forecast
        case = replace(case, history=replace(past, values=factor * past.values, forecast=forecast))
    return case


def _with_statuses(network: Network, options: Options) -> Network:
    status = np.full(len(network.sites), network.attributes.get("status", "candidate"), dtype="U9")
    faults, opened = [], set[int]()
    for option, word in (("open", "open"), ("close", "closed")):
        names = getattr(options, option) or ()
        for name, site in zip(names, positions(list(names), network.sites), strict=True):
            if site < 0:
                faults.append(_unknown_site(name, option, network))
            elif option == "close" and site in opened:
                problem = f"--open and --close both name {quote(name)}"
                faults.append(Fault(problem, "drop one", kind="clashing_options", option=option, value=name))
            else:
                status[site] = word
                opened |= {site} if option == "open" else set()
    refuse(faults)
    return replace(network, attributes={**network.attributes, "status": status})


def _with_figures(network: Network, figure: str, clauses: tuple[str, ...]) -> Network:
    names, texts = zip(*(clause.rpartition("=")[::2] for clause in clauses), strict=True)
    figures, faults, option = getattr(network, figure).astype(float), [], f"site_{figure}"
    for name, site, text in zip(names, positions(names, network.sites), texts, strict=True):
        if site < 0:
            faults.append(_unknown_site(name, option, network))
        elif network.sizes is not None and site in network.sizes.site:
            problem = f"{flag(option)} names {quote(name)}, whose figures are those of its sizes"
            faults.append(Fault(problem, "change the sizes table", kind="clashing_options", value=name))
        else:
            figures[site] = float(text)
    refuse(faults)
    return replace(network, **{figure: figures})


def _unknown_site(name: str, option: str, network: Network) -> Fault:
    problem = f"{flag(option)} {quote(name)} is not among the sites"
    remedy = did_you_mean(name, network.sites) or f"choose from {quote_some(network.sites, 8)}"
    return Fault(problem, remedy, kind="unknown_name", option=option, value=name)

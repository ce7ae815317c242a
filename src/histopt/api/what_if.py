"""The what-ifs: a case with sites forced open or closed, or with more or less demand."""

from dataclasses import replace

import numpy as np

from histopt.api.options import Options
from histopt.io.tables.names import did_you_mean, quote, quote_some
from histopt.io.tables.values.labels import positions
from histopt.messages import Fault
from histopt.network.case import Case, Network
from histopt.option import refuse


def what_if(case: Case, options: Options) -> Case:
    if options.open or options.close:
        case = replace(case, network=_with_statuses(case.network, options))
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
                problem = f"--{option} {quote(name)} is not among the sites"
                remedy = did_you_mean(name, network.sites) or f"choose from {quote_some(network.sites, 8)}"
                faults.append(Fault(problem, remedy, kind="unknown_name", option=option, value=name))
            elif option == "close" and site in opened:
                problem = f"--open and --close both name {quote(name)}"
                faults.append(Fault(problem, "drop one", kind="clashing_options", option=option, value=name))
            else:
                status[site] = word
                opened |= {site} if option == "open" else set()
    refuse(faults)
    return replace(network, attributes={**network.attributes, "status": status})

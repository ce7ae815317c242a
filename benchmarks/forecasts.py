"""Our forecast beside StatsForecast's automatic ETS, which `pip install statsforecast` provides.

    python -m benchmarks.forecasts DATA [--series N] [--origins N]

Both are scored on a seeded sample of each history's series: one by one, and summed as a site would see them.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd
from statsforecast.models import AutoETS

from benchmarks.histories import HELD_OUT, TUNED_ON, forecast_at, origins, read_history

SEASONS = {56: 7, 26: 52, 12: 12}  # by horizon


def one_origin(table: pd.DataFrame, end: int, horizon: int, count: int) -> dict[str, float]:
    """Absolute errors as a share of demand, and the processor's milliseconds for each series."""
    known = table.iloc[:end]
    alive = np.flatnonzero(known.tail(horizon).sum() > 0)
    chosen = np.random.default_rng(end).choice(alive, min(count, len(alive)), replace=False)
    started = time.process_time()
    ours = forecast_at(table, end, horizon).path[:, chosen]
    halfway = time.process_time()
    series = (known.iloc[:, each].interpolate().dropna().to_numpy() for each in chosen)  # ETS takes no gaps
    ets = np.column_stack([AutoETS(SEASONS[horizon]).forecast(each, horizon)["mean"] for each in series])
    row = {"ours_ms": 1000 * (halfway - started) / table.shape[1]}
    row["ets_ms"] = 1000 * (time.process_time() - halfway) / len(chosen)
    actual = table.iloc[end : end + horizon, chosen].to_numpy()
    for name, path in (("ours", ours), ("ets", np.maximum(ets, 0))):
        errors = np.nan_to_num(actual - path) / np.nansum(actual)
        row |= {name: np.abs(errors).sum(), f"{name}_summed": np.abs(errors.sum(axis=1)).sum()}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds histories/ and cases/")
    parser.add_argument("--series", type=int, default=12, help="sampled at each origin")
    parser.add_argument("--origins", type=int, default=3, help="the most for each history")
    arguments = parser.parse_args()
    means = {}
    for name, horizon in (TUNED_ON | HELD_OUT).items():
        table = read_history(arguments.data, name)
        ends = origins(table, horizon, arguments.origins)
        means[name] = pd.DataFrame(one_origin(table, end, horizon, arguments.series) for end in ends).mean()
    found = pd.DataFrame(means).T.sort_index(axis=1)
    found.loc["geometric mean"] = np.exp(np.log(found).mean())
    print(found.round(3).to_string())


if __name__ == "__main__":
    main()

"""forecasts.py SALTUS FOLDER: forecasts the held-out ends of real series, beside statsmodels' ETS.

Each series of the folder's tree with one column of values is cut at three places, and the next
12 values are forecast from at most the 1,000 before. An error is the mean absolute one, over that
of the last value's forecast a step ahead in the past (Hyndman and Koehler's MASE).
"""

import concurrent.futures
import csv
import itertools
import pathlib
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from statsmodels.tsa.exponential_smoothing.ets import ETSModel

Array = NDArray[np.float64]

HORIZON = 12
LONGEST = 1000
SHORTEST = 30
CUTS = (1.0, 0.85, 0.7)  # the shares of a series at which its held-out values end


def by_saltus(past: Array) -> Array:
    """Rows of the forecast, and its lower and upper ends."""
    done = subprocess.run(
        [sys.argv[1], "denoise", "-", "--forecast", str(HORIZON), "--threads", "1"],
        input="value\n" + "\n".join(map(str, past)),
        capture_output=True,
        text=True,
        check=True,
    )
    rows = list(csv.DictReader(done.stdout.splitlines()))[-HORIZON:]
    names = ("forecast", "forecast_lower", "forecast_upper")
    return np.array([[float(row[name]) for row in rows] for name in names])


def by_ets(past: Array) -> Array:
    """The same, of the additive model with the least AICc; with or without a season of 12."""
    centre, spread = past.mean(), past.std() or 1.0
    series = pd.Series((past - centre) / spread)
    trends = ((None, False), ("add", False), ("add", True))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = [
            ETSModel(series, "add", trend, damped, season, 12 if season else None).fit(disp=False)
            for (trend, damped), season in itertools.product(trends, (None, "add"))
        ]
        best = min(fits, key=lambda fit: fit.aicc)
        frame = best.get_prediction(len(past), len(past) + HORIZON - 1).summary_frame()
    return np.asarray(centre + spread * frame[["mean", "pi_lower", "pi_upper"]].to_numpy().T)


def trials_in(folder: pathlib.Path) -> list[tuple[str, Array]]:
    """Each one's field, and its values with the held-out ones."""
    trials = []
    for truth in sorted(folder.rglob("*.truth.csv")):
        file = truth.with_name(truth.name.replace(".truth", ""))
        if file.parent.name in ("awkward", "exports") or not file.exists():
            continue
        frame = pd.read_csv(file)
        values = frame.iloc[:, -1].dropna().to_numpy(float)
        ends = [round(cut * len(values)) for cut in CUTS if frame.shape[1] == 2]
        trials += [
            (file.parent.name, values[max(end - LONGEST - HORIZON, 0) : end])
            for end in ends
            if end >= SHORTEST + HORIZON
        ]
    return [(field, values) for field, values in trials if np.ptp(values[:-HORIZON]) > 0]


def scores(trial: tuple[str, Array]) -> dict[str, object]:
    field, values = trial
    past, future = values[:-HORIZON], values[-HORIZON:]
    row: dict[str, object] = {"field": field}
    for name, method in (("Saltus", by_saltus), ("ETS", by_ets)):
        centre, lower, upper = method(past)
        row[f"{name} error"] = np.abs(future - centre).mean() / np.abs(np.diff(past)).mean()
        row[f"{name} band"] = np.mean((lower <= future) & (future <= upper))
    return row


def main() -> None:
    with concurrent.futures.ProcessPoolExecutor() as pool:
        table = pd.DataFrame(pool.map(scores, trials_in(pathlib.Path(sys.argv[2]))))
    print(table.groupby("field").mean().round(3).to_string())
    print(f"all {len(table)}:", table.drop(columns="field").mean().round(3).to_dict())
    ratios = np.log(table["Saltus error"] / table["ETS error"])
    print(f"Saltus's error over ETS's: geometric mean {np.exp(ratios.mean()):.3f}")


if __name__ == "__main__":
    main()

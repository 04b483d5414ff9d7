"""labelled.py SALTUS FOLDER: scores the call with no options on the labelled series of each field.

FOLDER has a folder for each field. Beside NAME.csv, NAME.truth.csv has a row for each window, with
its `earliest` and `latest` times, and `changes`, which is `ignore` if events there do not count.
"""

import csv
import dataclasses
import pathlib
import sys

import numpy as np

import program

Window = tuple[float, float]


@dataclasses.dataclass
class Series:
    events: list[dict[str, str]]
    marked: list[Window]
    ignored: list[Window]

    def tally(self, least_prominence: float) -> tuple[int, int, int]:
        """The windows found, the false events, and all windows. A shock's end may find one too."""
        kept = [event for event in self.events if float(event["prominence"]) >= least_prominence]
        starts = sorted(float(event["time"]) for event in kept)
        ends = sorted(float(event["end"]) for event in kept if event["kind"] == "shock")
        found = 0
        # Taking the windows by their ends, each with its first time, matches as many as can be.
        for first, last in sorted(self.marked, key=lambda window: window[1]):
            inside = [
                (own, time) for own in (starts, ends) for time in own if first <= time <= last
            ]
            if inside:
                inside[0][0].remove(inside[0][1])
                found += 1
        false = sum(all(not a <= time <= b for a, b in self.ignored) for time in starts)
        return found, false, len(self.marked)


def read(file: pathlib.Path) -> Series:
    is_joint = file.read_text().partition("\n")[0].count(",") > 1
    rows = program.denoise(file, *["--joint"] * is_joint).events
    rows.sort(key=lambda row: float(row["prominence"]))
    events = {row["event" if is_joint else "time"]: row for row in rows}
    series = Series(list(events.values()), [], [])
    for row in csv.DictReader(file.with_suffix(".truth.csv").read_text().splitlines()):
        windows = series.ignored if row["changes"] == "ignore" else series.marked
        windows.append((float(row["earliest"]), float(row["latest"])))
    return series


def scores(field: list[Series], least_prominence: float) -> tuple[float, float, float]:
    """Precision, recall and F1, of the counts over all the series."""
    found, false, marked = np.sum([series.tally(least_prominence) for series in field], axis=0)
    return found / max(found + false, 1), found / marked, 2 * found / (found + false + marked)


def main() -> None:
    both = []
    print("field, series, mean probability, precision, recall, F1, best F1, at the prominence")
    for folder in sorted(path for path in pathlib.Path(sys.argv[2]).iterdir() if path.is_dir()):
        field = [read(file) for file in program.series_in(folder)]
        events = [event for series in field for event in series.events]
        cuts = sorted({0.0, *(float(event["prominence"]) for event in events)})
        best = max(cuts, key=lambda cut: scores(field, cut)[2])
        promised = float(np.mean([float(event["probability"]) for event in events]))
        figures = [promised, *scores(field, 0), scores(field, best)[2]]
        both.append(figures[-2:])
        print(folder.name, len(field), *(f"{x:.2f}" for x in figures), f"{best:.0f}", sep=", ")
    print("mean F1 {:.3f}, and at the best prominences {:.3f}".format(*np.mean(both, axis=0)))


if __name__ == "__main__":
    main()

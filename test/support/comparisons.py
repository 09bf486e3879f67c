"""Reads what `epc compare` writes."""

import csv


def table(out, name="compare.csv"):
    with (out / name).open(newline="") as file:
        return list(csv.DictReader(file))


def figures(out):
    """Everything but the CPU time, which no two runs share."""
    intervals = [row for row in table(out, "compare_intervals.csv") if row["figure"] != "cpu_s"]
    plot = (out / "compare.png").read_bytes()
    return [row | {"cpu_s": None} for row in table(out)], intervals, plot

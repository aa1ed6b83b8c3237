"""Checking a model in, out and across, beside IfcOpenShell opening it and zip packing it.

python3 benches/checkin.py [--rounds N] [FILE.ifc ...]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from harness import (
    Home,
    Run,
    amount,
    derived,
    median,
    models,
    ratio,
    run,
    scratch,
    seconds,
    size,
    table,
    vary,
)

OPEN = "import ifcopenshell, os, sys; model = ifcopenshell.open(sys.argv[1]); os._exit(0)"
ZIP = "import sys, zipfile as z; z.ZipFile(sys.argv[2], 'w', z.ZIP_DEFLATED).write(sys.argv[1])"
PEER = "`ifcopenshell.open`"


def variant(model: Path, kind: str) -> Path:
    """The model zipped, or as its next export: with noise throughout, and 50 edits."""

    def make(path: Path) -> None:
        if kind == "zip":
            run(sys.executable, "-c", ZIP, model, path)
            return
        with scratch() as folder:
            vary("edit", model, folder / "edited.ifc", "--count", "50")
            vary("reexport", folder / "edited.ifc", path)

    return derived(f"{model.stem}-{size(model)}.{kind}", make)


def one_round(model: Path, edited: Path) -> tuple[dict[str, Run], int, int]:
    """Each step's cost, the size of the home after the first check-in, and its growth."""
    with scratch() as folder:
        owner, partner = Home(folder, "architect"), Home(folder, "engineer")
        runs = {PEER: run(sys.executable, "-c", OPEN, model)}
        runs["check-in"] = owner.run("import", model, "--into", "model")
        first = owner.size()
        added = runs["check-in"].json()["added"]
        runs["`show` of one element"] = owner.run("show", added[len(added) // 2]["address"])
        runs["export"] = owner.run("export", "model", "-o", folder / "out.ifc")
        with owner.serving():
            runs["a partner's first sync"] = partner.run("join", owner.ticket("model"))
        runs["check-in of the same file"] = owner.run("import", model, "--into", "model")
        before = owner.size()
        runs["check-in of an edited re-export"] = owner.run("import", edited, "--into", "model")
        growth = owner.size() - before
        runs["diff of those two commits"] = owner.run("diff", "model@1", "model@2")
        return runs, first, growth


def measure(model: Path, rounds: int) -> None:
    edited, zipped = variant(model, "edited.ifc"), size(variant(model, "zip"))
    results = [one_round(model, edited) for _ in range(rounds)]
    steps, home, growth = results[-1]
    runs = {step: median([result[0][step] for result in results]) for step in steps}
    peer = runs[PEER]
    rows = [
        [
            step,
            seconds(cost.wall),
            ratio(cost.wall, peer.wall),
            seconds(cost.cpu),
            amount(cost.memory),
            ratio(cost.memory, peer.memory),
        ]
        for step, cost in runs.items()
    ]
    heads = ["Work", "Time", "Ratio", "CPU time", "Peak memory", "Ratio"]
    table(f"{model.name}, {amount(size(model))}: medians of {rounds}", heads, rows)
    changes = runs["check-in of an edited re-export"].json()
    count = sum(len(changes[kind]) for kind in ("added", "removed", "changed"))
    print(
        f"The home takes {amount(home)}, which is {ratio(home, zipped)} of the zipped file "
        f"({amount(zipped)}). The re-export changes {count} objects and adds {amount(growth)}.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", metavar="FILE.ifc")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    for model in models(arguments.files):
        measure(model, arguments.rounds)


if __name__ == "__main__":
    main()

"""Merging two small edits of a model as files, beside IfcOpenShell opening the three.

python3 benches/merge.py [--rounds N] [FILE.ifc ...]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from harness import (
    amount,
    binary,
    derived,
    interleaved,
    models,
    ratio,
    run,
    scratch,
    seconds,
    size,
    table,
    vary,
)

OPEN = "import ifcopenshell as i, os, sys; held = [i.open(p) for p in sys.argv[1:]]; os._exit(0)"
PEER = "`ifcopenshell.open` of the three"


def edited(model: Path, part: int) -> Path:
    """The model with ten edits, drawn from one half of its elements."""
    flags = ("--part", f"{part}/2", "--seed", str(part))
    name = f"{model.stem}-{size(model)}.part-{part}.ifc"
    return derived(name, lambda path: vary("edit", model, path, *flags))


def measure(model: Path, rounds: int) -> list[list[str]]:
    files = [model, edited(model, 1), edited(model, 2)]
    with scratch() as folder:
        merged = folder / "merged.ifc"
        cases = {
            PEER: lambda: run(sys.executable, "-c", OPEN, *files),
            "`tenon merge`": lambda: run(binary(), "merge", *files, "-o", merged),
        }
        runs = interleaved(cases, rounds)
        changes = run(binary(), "--json", "diff", model, merged).json()
    found = sum(len(changes[kind]) for kind in ("added", "removed", "changed"))
    if found != 20:
        sys.exit(f"{model.name}: the merged file has {found} edits, and not 20")
    title = f"{model.name}, {amount(size(model))}"
    return [
        [title, name, seconds(one.wall), seconds(one.cpu), amount(one.memory)]
        + [ratio(one.wall, runs[PEER].wall)]
        for name, one in runs.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("files", nargs="*")
    given = parser.parse_args()
    rows = [row for model in models(given.files) for row in measure(model, given.rounds)]
    heads = ["Model", "Step", "Time", "CPU", "Peak memory", "Ratio"]
    table("Merging two files with ten edits each", heads, rows)


if __name__ == "__main__":
    main()

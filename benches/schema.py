"""A cold query against IfcOpenShell, and how table import and migration grow.

python3 benches/schema.py [MODEL.ifc]
"""

import sys
from functools import partial
from pathlib import Path

from harness import Home, Run, big_model, interleaved, ratio, run, scratch, seconds, table

SELECTORS = [
    'IfcDoor, location="Level 1", OverallHeight>2',
    "IfcElement, Pset_WallCommon.IsExternal=TRUE",
]
FILTER = """import ifcopenshell, json, sys
from ifcopenshell.util.selector import filter_elements
model = ifcopenshell.open(sys.argv[1])
print(json.dumps([one.GlobalId for one in filter_elements(model, sys.argv[2])]))"""
SIZES = (10_000, 100_000)


def queries(folder: Path, model: Path) -> None:
    home, rows = Home(folder, "architect"), []
    home.run("import", model, "--into", "model")
    for selector in SELECTORS:
        cases = {
            "ours": partial(home.run, "query", "model", selector),
            "theirs": partial(run, sys.executable, "-c", FILTER, model, selector),
        }
        ours, theirs = interleaved(cases, rounds=2).values()
        assert sorted(one["name"] for one in ours.json()) == sorted(theirs.json()), selector
        figures = [seconds(figure) for one in (ours, theirs) for figure in (one.wall, one.cpu)]
        rows.append([f"`{selector}`", len(ours.json()), *figures, ratio(theirs.wall, ours.wall)])
    heads = ["Query", "Found", "Tenon", "CPU", "IfcOpenShell", "CPU", "Times faster"]
    table(f"A query from a cold command, on {model.name}", heads, rows)


def steps(folder: Path, count: int) -> dict[str, Run]:
    home, file = Home(folder, "supplier"), folder / "doors.csv"

    def edition(changed: int) -> Run:
        rows = (
            f"D{at},{600 + at % 700 + (at < changed)},{40 + at % 9}x{60 + at % 7},EI{30 * (1 + at % 3)}\n"
            for at in range(count)
        )
        file.write_text("Code,Width (mm),Size,Rating\n" + "".join(rows))
        return home.run("import", file, "--into", "catalog", "--concept", "Door")

    first, second = edition(0), edition(100)
    assert len(first.json()["added"]) == count + 1 and len(second.json()["changed"]) == 100
    home.run("set", "catalog/Door", "Leaf=Integer", "Frame=Integer")
    home.run("unset", "catalog/Door", "Size")
    migration = home.run("migrate", "catalog/Door", "--split", "Size={Leaf}x{Frame}")
    assert len(migration.json()["changed"]) == count
    return {"Table import": first, "Next edition, 100 rows differ": second, "Migration": migration}


def growth(folder: Path) -> None:
    few, many = (steps(folder, count) for count in SIZES)
    rows = [
        [name, seconds(a.wall), seconds(b.wall), ratio(b.wall, a.wall), ratio(b.cpu, a.cpu)]
        for (name, a), b in zip(few.items(), many.values())
    ]
    heads = ["Step", *(f"{count:,}" for count in SIZES), "Ratio", "Ratio of CPU time"]
    table("Ten times the individuals", heads, rows)


if __name__ == "__main__":
    with scratch() as scratch_folder:
        queries(scratch_folder, Path(sys.argv[1]).resolve() if sys.argv[1:] else big_model())
        growth(scratch_folder)

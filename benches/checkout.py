"""Times a checkout of each of N objects, and of ten times as many: it should grow linearly."""

from harness import Home, Run, interleaved, ratio, scratch, seconds, table

SIZES = (10_000, 100_000)


def checkout(home: Home, size: int) -> Run:
    taken = home.run("checkout", "parts", "--where", "Part", "-w", "bench")
    if taken.json()["held"] != size:
        raise SystemExit(f"{taken.json()['held']} of {size} objects were checked out")
    home.run("discard", "-w", "bench")
    return taken


def main() -> None:
    with scratch() as folder:
        homes = {size: Home(folder, "sample") for size in SIZES}
        for size, home in homes.items():
            rows = "".join(f"P{at},{at % 97}\n" for at in range(size))
            (folder / "parts.csv").write_text(f"code,count\n{rows}")
            home.run("import", folder / "parts.csv", "--into", "parts", "--concept", "Part")
        few, many = SIZES
        runs = interleaved(
            {"few": lambda: checkout(homes[few], few), "many": lambda: checkout(homes[many], many)}
        )
    small, large = runs["few"].wall, runs["many"].wall
    table(
        "Checkout",
        ["Work", f"{few:,} objects", f"{many:,} objects", "Ratio (10 is linear)"],
        [["`checkout --where`", seconds(small), seconds(large), ratio(large, small)]],
    )


if __name__ == "__main__":
    main()

"""Whether anyone waits: during a large check-in, and for the disk. And what an idle node takes."""

from __future__ import annotations

import argparse
import itertools
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from harness import ROOT, Home, amount, huge_model, ratio, run, scratch, seconds, table
from notify import stock
from serving import User, private, processor_time, resident, timed

HOUSE = ROOT / "samples" / "house-1.ifc"
# The pause before each request, in seconds.
PAUSE = 0.005
# A node drops its caches after five quiet seconds.
SETTLING = 15

Probes = Mapping[str, Callable[[], object]]


def probes(home: Home, user: User, running: ExitStack) -> Probes:
    wall = user.call("query", namespaces="house", query="IfcWall")[0]["address"]
    command, pipe = home.command("live", "house"), subprocess.PIPE
    hand = running.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe))
    running.callback(hand.kill)
    assert hand.stdout is not None and b'"joined"' in hand.stdout.readline()
    steps = itertools.count(1)

    def drag() -> None:
        assert hand.stdin is not None and hand.stdout is not None
        hand.stdin.write(f"{wall}/placement=[{next(steps)},1,0]\n".encode())
        hand.stdin.flush()
        while json.loads(hand.stdout.readline())["type"] != "moved":
            pass

    plain = os.open(home.path.parent / "plain", os.O_CREAT | os.O_WRONLY)
    running.callback(os.close, plain)

    def sync() -> None:
        os.write(plain, bytes(800))
        os.fsync(plain)

    return {
        "`show`": lambda: user.call("show", address=wall),
        "a query": lambda: user.call("query", namespaces="house", query="IfcWall"),
        "the Model page": lambda: user.page("/model?at=house"),
        "a live edit": drag,
        "`set` in another namespace": lambda: user.set("stock/I0", next(steps)),
        "the disk alone: an fsync outside the node": sync,
    }


def sample(cases: Probes, is_over: Callable[[], bool]) -> dict[str, list[float]]:
    """Takes the probes in turn until it is over, and returns each one's times in order of size."""
    times: dict[str, list[float]] = {name: [] for name in cases}
    while True:
        for name, probe in cases.items():
            time.sleep(PAUSE)
            times[name].append(timed(probe))
        if is_over():
            return {name: sorted(found) for name, found in times.items()}


def idle(name: str, pid: int, smoke: bool) -> list[object]:
    settling, span = (0, 0.1) if smoke else (SETTLING, 10)
    time.sleep(settling)
    before = processor_time(pid)
    time.sleep(span)
    share = (processor_time(pid) - before) / span
    return [name, f"{share:.1%}", amount(resident(pid)), amount(private(pid))]


def check_in(folder: Path, model: Path, smoke: bool) -> None:
    home = stock(folder, 100)
    home.run("import", HOUSE, "--into", "house")
    with home.serving() as ready:
        resting = [idle("after its start", ready["pid"], smoke)]
        with ExitStack() as running, ThreadPoolExecutor() as pool:
            cases = probes(home, User(home, ready), running)
            end = time.perf_counter() + (0 if smoke else 10)
            calm = sample(cases, lambda: time.perf_counter() > end)
            job = pool.submit(home.run, "import", model, "--into", "large")
            busy = sample(cases, job.done)
        resting.append(idle("after that check-in", ready["pid"], smoke))
    rows = []
    for name, times in busy.items():
        row: list[object] = [name]
        for share in (0.5, 0.99):
            alone, during = (one[int(share * (len(one) - 1))] for one in (calm[name], times))
            row += [seconds(alone), seconds(during), ratio(during, alone)]
        rows.append([*row, seconds(times[-1])])
    table(
        f"During a check-in of {amount(model.stat().st_size)}, which took"
        f" {seconds(job.result().wall)}; {len(busy['`show`'])} requests of each kind",
        ["Request", "Median", "During", "Ratio", "99th percentile", "During", "Ratio", "Longest"],
        rows,
    )
    table("An idle node", ["When", "Of one core", "Memory", "Without its code"], resting)


def crowd(folder: Path, users: int, delay: int, commits: int) -> list[object]:
    """Users each edit an object of their own in one namespace, as fast as they are answered."""
    home, tally = stock(folder, 100), folder / "tally"
    tally.touch()
    disk = {
        "LD_PRELOAD": str(folder / "slow_disk.so"),
        "SYNC_TALLY": str(tally),
        "SYNC_MICROSECONDS": str(delay),
    }
    with ExitStack() as running, ThreadPoolExecutor(users) as pool:
        with mock.patch.dict(os.environ, disk):
            ready = running.enter_context(home.serving())
        team, each = [User(home, ready) for _ in range(users)], commits // users

        def work(at: int) -> None:
            for value in range(1, each + 1):
                team[at].set(f"stock/I{at}", value)

        before = tally.stat().st_size
        spent = timed(lambda: list(pool.map(work, range(users))))
        syncs = tally.stat().st_size - before
    made = each * users
    return [f"{delay / 1000:g} ms", users, f"{made / spent:,.0f}", f"{made / syncs:.1f}"]


def sharing(folder: Path, smoke: bool) -> None:
    if sys.platform != "linux":
        return print("Counting syncs needs Linux.\n")
    run("cc", "-shared", "-fPIC", "-o", folder / "slow_disk.so", ROOT / "benches" / "slow_disk.c")
    cases = [(5000, 2)] if smoke else itertools.product((0, 5000), (1, 32))
    table(
        "Small commits to one namespace",
        ["Added to each sync", "Users", "Commits a second", "Commits a sync"],
        [crowd(folder, users, delay, 4 if smoke else 960) for delay, users in cases],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", type=Path, help="in place of the 1 GB model")
    parser.add_argument("--only", choices=("checkin", "syncs"), help="run just this part")
    parser.add_argument("--smoke", action="store_true", help="tiny sizes, to see that it runs")
    options = parser.parse_args()
    with scratch() as folder:
        if options.only != "syncs":
            model = options.model or (HOUSE if options.smoke else huge_model())
            check_in(folder, model, options.smoke)
        if options.only != "checkin":
            sharing(folder, options.smoke)


if __name__ == "__main__":
    main()

"""How long a live change takes from one `tenon live` to all the others.

Ten participants, each a process, sit at three nodes and drag one element of the sample house each,
taking turns. A change is timed from just before its line is written until the last participant
has printed it, so the figure includes this script's own reading of ten pipes.
"""

from __future__ import annotations

import argparse
import json
import os
import selectors
import subprocess
import time
from contextlib import ExitStack

from harness import ROOT, Home, scratch, seconds, table

PARTICIPANTS = 10
# How long the last changes may take before the run counts as failed.
PATIENCE = 60


def drag(
    hands: list[subprocess.Popen[bytes]], targets: list[str], count: int, rate: float
) -> list[float]:
    """Returns, for each change, the time until everyone had it."""
    selector = selectors.DefaultSelector()
    for hand in hands:
        assert hand.stdout is not None
        selector.register(hand.stdout, selectors.EVENT_READ, bytearray())
    sent: list[float] = []
    delays, reached, done = [0.0] * count, [0] * count, 0
    start = time.perf_counter()
    while done < count:
        due = start + len(sent) / rate
        if len(sent) < count and time.perf_counter() >= due:
            turn = len(sent) % len(hands)
            pipe = hands[turn].stdin
            assert pipe is not None
            sent.append(time.perf_counter())
            # The x of a step, in millimetres, is its number.
            pipe.write(f"{targets[turn]}/placement=[{len(sent)},1,0]\n".encode())
            continue
        ready = selector.select(due - time.perf_counter() if len(sent) < count else PATIENCE)
        if not ready and len(sent) == count:
            raise SystemExit(f"{count - done} changes did not reach everyone")
        for key, _ in ready:
            if not (piece := os.read(key.fd, 1 << 16)):
                raise SystemExit("a participant ended")
            now = time.perf_counter()
            *lines, key.data[:] = (key.data + piece).split(b"\n")
            for event in map(json.loads, lines):
                if event["type"] == "moved":
                    step = round(event["position"][0] * 1000) - 1
                    delays[step] = now - sent[step]
                    reached[step] += 1
                    done += reached[step] == len(hands)
    return delays


def row(name: str, delays: list[float]) -> list[object]:
    ordered = sorted(delays)
    ranks = (int(share * (len(ordered) - 1)) for share in (0.5, 0.99, 1))
    return [name, len(ordered), *(seconds(ordered[rank]) for rank in ranks)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30, help="how long to drag")
    parser.add_argument("--rate", type=float, default=60, help="changes a second, in all")
    options = parser.parse_args()
    with scratch() as folder, ExitStack() as running:
        homes = [Home(folder, name) for name in ("architect", "engineer", "builder")]
        owner = homes[0]
        owner.run("import", ROOT / "samples" / "house-1.ifc", "--into", "house")
        listed = owner.run("ls", "house").json()
        walls = [entry["address"] for entry in listed if entry["concept"] == "IfcWall"]
        for home in homes:
            running.enter_context(home.serving())
        for home in homes[1:]:
            home.run("join", owner.ticket("house", "--to", home.name, "--role", "editor"))
        hands, targets = [], []
        for number in range(PARTICIPANTS):
            home = homes[number % len(homes)]
            firm = "" if home is owner else f"{owner.name}:"
            command = home.command("live", f"{firm}house")
            hand = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
            )
            hands.append(running.enter_context(hand))
            running.callback(hand.kill)
            targets.append(firm + walls[number % len(walls)])
            assert hand.stdout is not None and b'"joined"' in hand.stdout.readline()
        delays = drag(hands, targets, int(options.seconds * options.rate), options.rate)
    span = min(60, options.seconds / 2)
    part = int(span * options.rate)
    table(
        f"A live change reaches {PARTICIPANTS} participants on {len(homes)} nodes,"
        f" at {options.rate:g} changes a second",
        ["Span", "Changes", "Median", "99th percentile", "Longest"],
        [
            row(f"all {options.seconds:g} s", delays),
            row(f"first {span:g} s", delays[:part]),
            row(f"last {span:g} s", delays[-part:]),
        ],
    )


if __name__ == "__main__":
    main()

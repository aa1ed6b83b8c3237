"""Five serving nodes edit each other's namespaces through restarts, kills and partitions.

Exits with 1 unless all converge by themselves, no acknowledged edit is lost, and the two nodes that
are never restarted stay level. The seed fixes the edits and the faults, but not how they interleave.
A partition is a SIGSTOP that outlasts the silence after which a peer counts as dead.
Samples are taken in lulls, since a busy node's allocator holds back more than a leak would show.
The allocator takes thousands of edits to reach its level, so a small leak shows only in the flood
of quick edits that comes last.
Linux only.
"""

from __future__ import annotations

import argparse
import base64
import http.client
import itertools
import json
import os
import random
import signal
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

from harness import ROOT, Home, amount, scratch, table
from serving import private, processor_time, resident

NAMES = ("architect", "engineer", "builder", "supplier", "client")
# How many of them, from the first, are never restarted.
LONG_LIVED = 2
ITEMS = [f"work/I{number}" for number in range(8)]
HOUSE = (ROOT / "samples" / "house-1.ifc").read_text()
DOOR = "work.house/3l2c6bAkrIjgdvCLLiNG7d"
# The objects that are edited, each with the component that is.
EDITED = {**dict.fromkeys(ITEMS, "n"), DOOR: "Name"}
# Seconds that the nodes get to converge, and that one call may take.
PATIENCE = 120


@dataclass(frozen=True)
class Pace:
    """Seconds: between one firm's edits, between faults, of an outage, and of a lull. Then the
    number of samples, and of edits in the flood before each."""

    edit: float
    calm: float
    down: float
    frozen: float
    lull: float
    samples: int
    flood: int


# A node gives memory back after five quiet seconds, and spare threads after ten.
FULL = Pace(edit=3, calm=15, down=6, frozen=22, lull=13, samples=8, flood=2500)
SMOKE = Pace(edit=1, calm=1, down=1, frozen=2, lull=0, samples=2, flood=10)


class Sample(NamedTuple):
    memory: int
    files: int
    threads: int
    tasks: int
    # Pages of the program's file, which the system takes back at will.
    program: int


# What a figure may gain between the second quarter of the samples and the last, and still be level.
# In the flood that is 500 bytes for each edit.
SLACK = {"memory": 5_000_000, "files": 6, "threads": 4, "tasks": 8}


class Edit(NamedTuple):
    owner: str
    address: str
    value: str


class Unanswered(Exception):
    """The node is down, or went down during the call."""


class Firm:
    def __init__(self, folder: Path, name: str) -> None:
        self.name, self.home, self.running = name, Home(folder, name), ExitStack()
        definitions = folder / f"{name}.toml"
        items = (f"individual.{Path(item).name} = {{ is = 'Item', has.n = '' }}" for item in ITEMS)
        definitions.write_text(
            "\n".join(["namespace = 'work'", "concept.Item.has.n = 'Text'", *items])
        )
        self.home.run("apply", definitions)
        self.home.run("import", ROOT / "samples" / "house-1.ifc", "--into", "work.house")
        self.token = self.home.run("token", "new").json()["token"]
        # Each with how far the run had come.
        self.samples: list[tuple[str, Sample]] = []
        # The processor time of its processes that have ended.
        self.spent = 0.0
        self.start()

    def start(self) -> None:
        ready = self.running.enter_context(self.home.serving())
        self.pid: int = ready["pid"]
        self.host: str = ready["http"].removeprefix("http://")
        # A node that is frozen would never hear that it is to stop.
        self.running.callback(os.kill, self.pid, signal.SIGCONT)

    def stop(self, kill: bool) -> None:
        self.spent += processor_time(self.pid)
        if kill:
            os.kill(self.pid, signal.SIGKILL)
        self.running.close()

    def request(self, method: str, path: str, body: bytes | None = None) -> bytes:
        connection = http.client.HTTPConnection(self.host, timeout=PATIENCE)
        try:
            connection.request(method, path, body, {"Authorization": f"Bearer {self.token}"})
            response = connection.getresponse()
            answer = response.read()
        except (ConnectionError, http.client.HTTPException) as error:
            raise Unanswered(f"{self.name}: {path}: {error}") from error
        finally:
            connection.close()
        if response.status != 200:
            failure = Unanswered if response.status == 424 else RuntimeError
            raise failure(f"{self.name}: {path}: {response.status} {answer.decode()}")
        return answer

    def call(self, name: str, /, **request: Any) -> Any:
        answer = self.request("POST", f"/api/v1/{name}", json.dumps(request).encode())
        return json.loads(answer)["value"]

    def at(self, owner: str, address: str) -> str:
        return address if owner == self.name else f"{owner}:{address}"

    def value(self, owner: str, address: str, pin: str = "") -> str:
        shown = self.call("show", address=self.at(owner, address) + pin, cached=True)
        return str(shown["components"][EDITED[address]]["value"])

    def sample(self, when: str) -> None:
        lines = self.request("GET", "/metrics").decode().splitlines()
        metrics = dict(line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        files, threads = (len(os.listdir(f"/proc/{self.pid}/{kind}")) for kind in ("fd", "task"))
        memory, tasks = private(self.pid), int(metrics["tenon_tasks"])
        sample = Sample(memory, files, threads, tasks, resident(self.pid) - memory)
        self.samples.append((when, sample))


def write(firm: Firm, seed: int, pace: Pace, lull: Event, over: Event) -> list[tuple[Edit, str]]:
    """Edits until it is over. Returns what was acknowledged, each with its status."""
    dice, acknowledged = random.Random(f"{seed} {firm.name}"), []
    for number in itertools.count():
        if over.wait(dice.uniform(0, 2 * pace.edit)):
            break
        if lull.is_set():
            continue
        address = DOOR if dice.random() < 0.1 else dice.choice(ITEMS)
        edit = Edit(dice.choice(NAMES), address, f"{firm.name} {number}")
        with suppress(Unanswered):
            if address == DOOR:
                model = HOUSE.replace("'Front door'", f"'{edit.value}'").encode()
                file = {"name": "house.ifc", "bytes": base64.b64encode(model).decode()}
                outcome = firm.call("import", file=file, into=firm.at(edit.owner, "work.house"))
            else:
                values = [{"name": "n", "value": edit.value}]
                outcome = firm.call("set", address=firm.at(edit.owner, address), values=values)
            acknowledged.append((edit, outcome["status"]))
    return acknowledged


def faults(firms: list[Firm], seed: int) -> Iterator[tuple[str, Firm]]:
    dice = random.Random(seed)
    while True:
        for fault in dice.sample(["restart", "kill", "partition"], 3):
            yield fault, dice.choice(firms if fault == "partition" else firms[LONG_LIVED:])


def disturb(firms: list[Firm], seed: int, pace: Pace, minutes: float, lull: Event) -> Counter[str]:
    """Brings one fault after another, with a lull for each sample. Returns how many of each."""
    began, counts, planned = time.monotonic(), Counter[str](), faults(firms, seed)

    def minute() -> float:
        return (time.monotonic() - began) / 60

    for part in range(1, pace.samples + 1):
        while minute() + pace.lull / 60 < minutes * part / pace.samples:
            fault, firm = next(planned)
            print(f"{minute():5.1f} min: {fault} of {firm.name}", file=sys.stderr)
            if fault == "partition":
                os.kill(firm.pid, signal.SIGSTOP)
                time.sleep(pace.frozen)
                os.kill(firm.pid, signal.SIGCONT)
            else:
                firm.stop(kill=fault == "kill")
                time.sleep(pace.down)
                firm.start()
            counts[fault] += 1
            time.sleep(pace.calm)
        lull.set()
        time.sleep(pace.lull)
        for firm in firms[:LONG_LIVED]:
            firm.sample(f"{minute():.1f}")
        lull.clear()
    return counts


def disagreements(firms: list[Firm]) -> list[str]:
    """Nothing here makes a node ask its partners."""
    found, heads = [], set()
    for firm in firms:
        status = firm.call("status")
        heads.add(frozenset((one["id"], one["commit"]) for one in status["namespaces"]))
        found += [f"{firm.name}: {alert}" for alert in status["alerts"]]
        if status["outbox"]:
            found.append(f"{firm.name} has {status['outbox']} commits in its outbox")
    return found + ["the nodes' last commits differ"] * (len(heads) > 1)


def converge(firms: list[Firm]) -> list[str]:
    deadline = time.monotonic() + PATIENCE
    while (found := disagreements(firms)) and time.monotonic() < deadline:
        time.sleep(0.5)
    for owner, address in itertools.product(NAMES, EDITED):
        if len(values := {firm.value(owner, address) for firm in firms}) > 1:
            found.append(f"{owner}:{address} differs between nodes: {sorted(values)}")
    for firm in firms:
        firm.call("verify")
    return found


def kept(owner: Firm) -> tuple[set[Edit], set[Edit]]:
    """The edits that a namespace's history holds, and those that its conflicts do."""
    history = {
        Edit(owner.name, address, owner.value(owner.name, address, f"@{span['revision']}"))
        for address in EDITED
        for span in owner.call("log", address=address)
    }
    conflicts = owner.call("conflicts", namespace="work")
    return history, {Edit(owner.name, one["object"], str(one["theirs"])) for one in conflicts}


def growth(firm: Firm) -> list[str]:
    """A leak raises the lowest figure of a quarter. In the first, caches and pools still fill."""
    quarter, found = len(firm.samples) // 4, []
    for name, slack in SLACK.items() if quarter else ():
        figures = [getattr(sample, name) for _, sample in firm.samples]
        early, late = min(figures[quarter : 2 * quarter]), min(figures[-quarter:])
        if late > early + slack:
            found.append(f"{firm.name} does not stay level: {name} went from {early} to {late}")
    return found


def judge(firms: list[Firm], title: str, unit: str) -> list[str]:
    """Prints the samples and forgets them. Returns what did not stay level."""
    rows = [
        [firm.name, when, amount(one.memory), *one[1:-1], amount(one.program)]
        for firm in firms
        for when, one in firm.samples
    ]
    heads = ["Node", unit, "Memory", "Open files", "Threads", "Tasks", "Program's pages"]
    table(title, heads, rows)
    found = [f"{title}: {line}" for firm in firms for line in growth(firm)]
    for firm in firms:
        firm.samples.clear()
    return found


def flood(firms: list[Firm], pace: Pace) -> list[str]:
    """The first firm edits as fast as it can, and the others follow. Returns what went wrong."""
    for number in range(1, pace.samples * pace.flood + 1):
        values = [{"name": "n", "value": f"flood {number}"}]
        firms[0].call("set", address=ITEMS[number % len(ITEMS)], values=values)
        if number % pace.flood == 0:
            time.sleep(pace.lull)
            for firm in firms[:LONG_LIVED]:
                firm.sample(str(number))
    problems = judge(firms[:LONG_LIVED], "An owner and a follower in a flood, at rest", "Edits")
    return problems + converge(firms)


def soak(firms: list[Firm], seed: int, pace: Pace, minutes: float) -> list[str]:
    """Returns what went wrong."""
    for guest, owner in itertools.permutations(firms, 2):
        guest.home.run("join", owner.home.ticket("work", "--role", "editor", "--to", guest.name))
    lull, over, began = Event(), Event(), time.monotonic()
    before = sum(processor_time(firm.pid) for firm in firms)
    with ThreadPoolExecutor(len(firms)) as pool:
        writers = [pool.submit(write, firm, seed, pace, lull, over) for firm in firms]
        try:
            counts = disturb(firms, seed, pace, minutes, lull)
        finally:
            over.set()
    statuses = dict(itertools.chain.from_iterable(writer.result() for writer in writers))
    spent = sum(firm.spent + processor_time(firm.pid) for firm in firms) - before
    load = spent / (time.monotonic() - began)

    problems, edits = converge(firms), set(statuses)
    history, conflicts = (set[Edit]().union(*found) for found in zip(*map(kept, firms)))
    lost = edits - history - conflicts
    problems += judge(firms[:LONG_LIVED], "The nodes that are never restarted, at rest", "Minute")
    figures = {
        "Restarts": counts["restart"],
        "Kills": counts["kill"],
        "Partitions": counts["partition"],
        "Edits acknowledged": len(edits),
        "Of those, imports": sum(edit.address == DOOR for edit in edits),
        "Queued for an owner who was away": list(statuses.values()).count("queued"),
        "Stored as conflicts": len(edits & conflicts),
        "Lost": len(lost),
        "Cores that the nodes used": f"{load:.2f}",
    }
    table(f"{minutes:g} minutes of five nodes, seed {seed}", ["What", "Count"], [*figures.items()])
    return problems + [f"lost: {edit}" for edit in sorted(lost)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--smoke", action="store_true", help="seconds, too few to judge growth")
    options = parser.parse_args()
    pace, minutes = (SMOKE, 0.1) if options.smoke else (FULL, options.minutes)
    with scratch() as folder, ExitStack() as nodes:
        firms = []
        for name in NAMES:
            firms.append(Firm(folder, name))
            nodes.push(firms[-1].running)
        problems = soak(firms, options.seed, pace, minutes) + flood(firms, pace)
    if problems:
        sys.exit("\n".join(problems))


if __name__ == "__main__":
    main()

"""From an acknowledged commit to a subscriber's notification, and the bytes of one change.

Every node is a process of its own on loopback. A subscriber waits in the HTTP API's `watch` call.
"""

from __future__ import annotations

import http.client
import json
import os
import selectors
import socket
import statistics
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from harness import Home, amount, scratch, seconds, table


class Caller:
    """One kept-alive connection to a node's HTTP API."""

    def __init__(self, home: Home, ready: dict[str, Any]) -> None:
        token = home.run("token", "new").json()["token"]
        self.headers = {"Authorization": f"Bearer {token}"}
        self.connection = http.client.HTTPConnection(ready["http"].removeprefix("http://"))
        self.cursor: Any = {}

    def send(self, call: str, **request: Any) -> None:
        self.connection.request(
            "POST", f"/api/v1/{call}", json.dumps(request).encode(), self.headers
        )

    def answer(self) -> Any:
        response = self.connection.getresponse()
        body = json.loads(response.read())
        assert response.status == 200, body
        return body["value"]


def floor(folder: Path, rounds: int = 200) -> float:
    """What no subscriber can beat: one round trip on loopback, and one append made durable."""
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        open(folder / "floor", "ab", 0) as log,
        socket.create_connection(server.getsockname()) as near,
        server.accept()[0] as far,
    ):
        times = []
        for _ in range(rounds):
            start = time.perf_counter()
            near.send(b"?")
            far.send(far.recv(1) * 600)
            log.write(near.recv(600))
            os.fsync(log.fileno())
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def stock(folder: Path, objects: int) -> Home:
    owner, definitions = Home(folder, "owner"), folder / "stock.toml"
    items = (f"individual.I{at} = {{ is = 'Item', has.n = 0 }}\n" for at in range(objects))
    definitions.write_text("namespace = 'stock'\nconcept.Item.has.n = 'Integer'\n" + "".join(items))
    owner.run("apply", definitions)
    return owner


def one_round(writer: Caller, watchers: list[Caller], value: int) -> tuple[float, float]:
    """Seconds until the last subscriber has heard: from the acknowledgement, and from the request."""
    with selectors.DefaultSelector() as waiting:
        for watcher in watchers:
            watcher.send("watch", after=watcher.cursor, wait_ms=30_000)
            waiting.register(watcher.connection.sock, selectors.EVENT_READ)
        time.sleep(0.02 + 0.002 * len(watchers))
        asked = time.perf_counter()
        writer.send("set", address="stock/I0", values=[{"name": "n", "value": value}])
        writer.answer()
        acknowledged = time.perf_counter()
        while waiting.get_map():
            for key, _ in waiting.select():
                waiting.unregister(key.fileobj)
        heard = time.perf_counter()
    for watcher in watchers:
        answer = watcher.answer()
        watcher.cursor = answer["cursor"]
        assert [news["to"] for news in answer["notifications"]] == [f"1.{value + 1}"], answer
    return heard - acknowledged, heard - asked


def latency(folder: Path, subscribers: int, rounds: int) -> list[object]:
    owner = stock(folder, 1000)
    with ExitStack() as nodes:
        writer, watchers = Caller(owner, nodes.enter_context(owner.serving())), []
        for at in range(subscribers):
            home = Home(folder, f"subscriber{at}")
            ready = nodes.enter_context(home.serving())
            home.run("join", owner.ticket("stock"))
            home.run("subscribe", "owner:stock")
            watchers.append(Caller(home, ready))
        times = [one_round(writer, watchers, value) for value in range(1, rounds + 1)]
    after, whole = (sorted(column) for column in zip(*times))
    figures = (
        statistics.median(after),
        after[rounds * 9 // 10],
        statistics.median(whole),
        floor(folder),
    )
    return [subscribers, *map(seconds, figures)]


def traffic(folder: Path, objects: int) -> list[object]:
    owner, reader = stock(folder, objects), Home(folder, "reader")
    with owner.serving():
        reader.run("join", owner.ticket("stock"))
        owner.run("set", "stock/I0", "n=1")
        moved = reader.run("sync").json()
    return [f"{objects:,}", amount(moved["sent_bytes"]), amount(moved["received_bytes"])]


def main() -> None:
    with scratch() as folder:
        table(
            "From a commit to the last subscriber's notification",
            [
                "Subscribers",
                "Median after the acknowledgement",
                "90th percentile",
                "Median after the request",
                "Floor: fsync and round trip",
            ],
            [latency(folder, 1, 200), latency(folder, 50, 30)],
        )
        rows = [traffic(folder, objects) for objects in (100, 50_000)]
        table("Syncing one changed value, greeting included", ["Objects", "Sent", "Received"], rows)


if __name__ == "__main__":
    main()

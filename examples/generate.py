#!/usr/bin/env python3
"""Writes the examples' streams: seeded harmless traffic, with one incident planted per pattern."""

import itertools
import json
import random
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

Update = dict[str, object]
Stream = Iterator[Update]


def at(minute: float) -> str:
    moment = datetime(2025, 3, 1, 10, tzinfo=UTC) + timedelta(minutes=minute)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def edge(src: str, kind: str, dst: str, **rest: object) -> Update:
    return {"src": src, "type": kind, "dst": dst, **rest}


def vertex(name: str, label: str, **properties: object) -> Update:
    return {"vertex": name, "labels": [label], **properties}


def delete(update: Update) -> Update:
    return {"op": "delete", **update}


def pairs(prefix: str, size: int, count: int, rng: random.Random) -> list[tuple[str, str]]:
    names = [f"{prefix}{number}" for number in range(size)]
    return rng.sample(list(itertools.combinations(names, 2)), count)


def by_time(updates: list[Update]) -> list[Update]:
    return sorted(updates, key=lambda update: str(update["time"]))


def spam_ring(rng: random.Random) -> Stream:
    yield vertex("news.example", "Domain", flagged=False)
    yield vertex("pills.example", "Domain", flagged=True)
    for number, (author, friend) in enumerate(pairs("user", 10, 8, rng)):
        yield edge(author, "KNOWS", friend)
        yield edge(author, "SHARES", f"post{number}")
        yield edge(f"post{number}", "LINKS", "news.example")
        yield edge(friend, "LIKES", f"post{number}")
    for a, b in itertools.combinations(["ann", "bob", "cy"], 2):
        yield edge(a, "KNOWS", b)
    yield edge("ann", "SHARES", "offer")
    yield edge("offer", "LINKS", "pills.example")
    yield edge("bob", "LIKES", "offer")
    yield edge("cy", "LIKES", "offer")
    for bot in ["bot1", "bot2", "bot3"]:
        yield edge(bot, "CONNECTS_FROM", "203.0.113.7")
        yield edge(bot, "SHARES", "offer")
    yield delete({"vertex": "offer"})


def protein_complex(rng: random.Random) -> Stream:
    for a, b in pairs("P", 14, 24, rng):
        yield edge(a, "INTERACTS", b, score=rng.randrange(20, 95) / 100)
    # The last pair is first reported weakly, then confirmed, then withdrawn.
    *strong, (a, b) = itertools.combinations(["P1", "Q1", "Q2", "Q3"], 2)
    for first, second in strong:
        yield edge(first, "INTERACTS", second, score=0.9)
    yield edge(a, "INTERACTS", b, score=0.4)
    yield edge(a, "INTERACTS", b, score=0.8)
    yield delete(edge(a, "INTERACTS", b))


def taxi_congestion(rng: random.Random) -> Stream:
    streets = ["bridge", "harbour", "market"]
    for street in streets:
        yield vertex(street, "Street")
    for minute in range(60):
        street = streets[minute % len(streets)]
        jammed = street == "bridge" and 15 <= minute < 40
        speed = rng.randrange(3, 9) if jammed else rng.randrange(25, 50)
        taxi = f"taxi{rng.randrange(12)}"
        yield edge(taxi, "CROSSES", street, id=str(minute), time=at(minute), km_per_hour=speed)


def exfiltration(rng: random.Random) -> Stream:
    yield vertex("database", "Host", sensitive=True)
    for outside in ["backup.example", "198.51.100.9", "203.0.113.80"]:
        yield vertex(outside, "Outside")
    yield edge("egress", "APPROVES", "backup.example", src_label="Policy")
    traffic = [
        edge(a, "LOGS_IN", b, time=at(rng.randrange(50))) for a, b in pairs("laptop", 8, 12, rng)
    ]
    route = ["198.51.100.9", "web", "build", "database"]
    for hop, (a, b) in enumerate(itertools.pairwise(route)):
        traffic.append(edge(a, "LOGS_IN", b, time=at(10 + 4 * hop)))
    for minute in range(5, 50, 10):
        for target, size in [("backup.example", 900), ("203.0.113.80", 200)]:
            traffic.append(
                edge("database", "SENDS", target, id=str(minute), time=at(minute), megabytes=size)
            )
    yield from by_time(traffic)
    yield {"tick": at(70)}


def clustering(rng: random.Random) -> Stream:
    for a, b in pairs("person", 16, 20, rng):
        yield edge(a, "KNOWS", b)
    friends = ["bob", "cy", "dana", "eli"]
    for friend in friends:
        yield edge("ann", "KNOWS", friend)
    # Four of the six pairs meet; a fifth friend, who knows none of them, makes that four of ten.
    for a, b in itertools.pairwise([*friends, friends[0]]):
        yield edge(a, "KNOWS", b)
    yield edge("person0", "KNOWS", "ann")


def card_fraud(rng: random.Random) -> Stream:
    for shop, country in [("bakery", "NO"), ("bookshop", "NO"), ("jeweller", "BR")]:
        yield vertex(shop, "Shop", country=country)
    traffic = []
    for minute in range(0, 60, 5):
        number = rng.randrange(6)
        shop = rng.choice(["bakery", "bookshop"])
        amount = rng.randrange(5, 80)
        traffic += [
            edge(f"phone{number}", "USES", f"card{number}", time=at(minute)),
            edge(f"card{number}", "PAYS", shop, id=f"p{minute}", time=at(minute), amount=amount),
        ]
    traffic += [edge("kiosk", "USES", f"stolen{n}", time=at(11 + n)) for n in range(5)]
    traffic += [
        edge("card9", "PAYS", "bakery", id="bread", time=at(22), amount=4),
        edge("card9", "PAYS", "jeweller", id="ring", time=at(31), amount=2400),
        edge("holder9", "CONFIRMS", "card9", time=at(58), payment="ring"),
    ]
    yield from by_time(traffic)
    yield {"tick": at(180)}


def brokers(rng: random.Random) -> Stream:
    for team in ["sales", "legal"]:
        for a, b in pairs(team, 5, 8, rng):
            yield edge(a, "MAILS", b)
    yield edge("ann", "MAILS", "sales0")
    yield edge("ann", "MAILS", "legal0")
    yield edge("sales3", "MAILS", "legal3")


def main() -> None:
    streams = [spam_ring, protein_complex, taxi_congestion, exfiltration, clustering, card_fraud]
    for make in [*streams, brokers]:
        lines = [json.dumps(update, separators=(",", ":")) for update in make(random.Random(1))]
        Path(__file__).parent.joinpath(make.__name__, "updates.jsonl").write_text(
            "\n".join(lines) + "\n"
        )


if __name__ == "__main__":
    main()

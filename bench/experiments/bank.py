"""What each rule of a bank's rule book costs, over storing its stream with no rule."""

from collections.abc import Iterator

from harness import ROOT, Bench, Result, Workload
from tables import Row, Table, figure

TABLE = Table("bank", ("Rule", "Events", "Time over the floor", "Memory, MiB"))
RULE_BOOK = ROOT / "bench/bank.cypher"


def cost(result: Result) -> float:
    """Time for each update or event."""
    return result.time() / int(result["updates"] + result["added"] + result["removed"])


def measure(bench: Bench, updates: int) -> Iterator[Row]:
    stream = bench.generate(f"bank-{updates}.csv", "bank", updates=updates)
    whole = Workload(stream, RULE_BOOK)
    floor = bench.run(whole, "none")

    def row(name: str, result: Result) -> Row:
        ratio = figure(cost(result) / cost(floor)) + (" (stopped)" if "stopped" in result else "")
        return name, f"{result['added'] + result['removed']:,}", ratio, figure(result["growth_mb"])

    yield row("No rule", floor)
    single = bench.data / "bank-rule.cypher"
    for block in RULE_BOOK.read_text().split("// name: ")[1:]:
        name, text = block.split("\n", 1)
        single.write_text(text)
        yield row(f"`{name}`", bench.run(Workload(stream, single)))
    yield row("All at once", bench.run(whole))

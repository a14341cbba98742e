"""Times an outside system as `graphsub-bench run` times an engine, and prints one JSON object."""

import argparse
import json
import math
import sys
from pathlib import Path

import neo4j_peer
from paper_model import read_patterns, read_stream


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", choices=("neo4j", "drasi"), required=True)
    parser.add_argument("--stream", type=Path, required=True)
    parser.add_argument("--patterns", type=Path, required=True)
    parser.add_argument("--limit", type=int, help="use only the first updates")
    parser.add_argument("--max-seconds", type=float, help="stop after this much time")
    options = parser.parse_args()
    try:
        stream = read_stream(options.stream, options.limit)
        patterns = read_patterns(options.patterns)
    except (OSError, ValueError) as error:
        parser.error(str(error))

    measure = neo4j_peer.measure
    if options.engine == "drasi":
        import drasi_peer  # Only this peer needs its package.

        measure = drasi_peer.measure
    result = measure(stream, patterns, options.max_seconds or math.inf)
    stopped = {"stopped": "time"} if result["updates"] < len(stream) else {}
    print(json.dumps({"engine": options.engine, **result, **stopped}))
    return 0


if __name__ == "__main__":
    sys.exit(main())

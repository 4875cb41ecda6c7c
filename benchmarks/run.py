"""Run the benchmarks: all of them, or those named, as in `make bench ONLY=engine`.

Each `bench_NAME.py` has a `run()` that yields rows. The exit status is 1 if a target is missed.
"""

import importlib
import math
import sys
from pathlib import Path

from harness import Row

HERE = Path(__file__).parent
sys.path.append(str(HERE.parent / "tests" / "support"))


def describe(row: Row) -> str:
    bounds = [
        f"{word} {bound:g}"
        for word, bound in (("at least", row.at_least), ("at most", row.at_most))
        if math.isfinite(bound)
    ]
    verdict = f" [{'met' if row.met else 'MISSED'}: {', '.join(bounds)}]" if bounds else ""
    detail = f" ({row.detail})" if row.detail else ""
    return f"  {row.what}: {row.value:.4g} {row.unit}{detail}{verdict}"


def main(wanted: list[str]) -> int:
    known = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    if unknown := set(wanted) - set(known):
        sys.exit(f"no benchmark named {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    missed = False
    for name in wanted or known:
        print(name, flush=True)
        for row in importlib.import_module(f"bench_{name}").run():
            print(describe(row), flush=True)
            missed |= not row.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

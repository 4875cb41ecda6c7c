"""Feeds damaged data files and scenarios to volgear, in a process with caps on memory and time.

Each must give a result or a one-line `VolgearError`. A seed always gives the same case.

    python tests/support/fuzz.py [--cases 3000] [--first 0] [--only files] [--keep FOLDER]
"""

import argparse
import faulthandler
import inspect
import json
import logging
import os
import random
import subprocess
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from contextlib import suppress
from pathlib import Path

TARGETS = ("files", "scenarios")
MEMORY, SECONDS = 4 * 2**30, 30
# Each thread reserves address space, which is what the cap counts.
FEW_THREADS = dict.fromkeys(
    ["POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MALLOC_ARENA_MAX"], "1"
)


def outcomes(cases, keep=None):
    """Each (target, seed), with "result", "refusal" or a description of the fault."""
    waiting = list(cases)
    while waiting:
        with tempfile.TemporaryDirectory() as folder:
            done = subprocess.run(
                [sys.executable, Path(__file__).absolute(), "--child"],
                input=json.dumps([waiting[:500], keep and str(Path(keep).absolute())]),
                cwd=folder,
                env=os.environ | FEW_THREADS,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
            )
        if not (noise := done.stderr.split("\0case\n")[1:]):
            raise RuntimeError(f"the fuzzer could not make case {waiting[0]}:\n{done.stderr}")
        found = [json.loads(line) for line in done.stdout.splitlines()[1:]]
        for i, said in enumerate(noise):
            first = " ".join(said.strip().splitlines()[:3])[:300]
            if i == len(found):
                yield waiting[i], f"died with status {done.returncode}: {first}"
            else:
                yield waiting[i], f"panic: {first}" if "panicked" in said else found[i]
        del waiting[: len(noise)]


def _child():
    with suppress(ImportError, ValueError, OSError):  # not every system has the caps
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    import mutations
    import volgear as vg
    from volgear.datafeeds.parsing.options import ReadOptions
    from volgear.scenarios.config.builder import _PUBLIC
    from volgear.scenarios.config.scenario import Scenario

    def run(path):
        scenario = Scenario.named(path)
        vg.compare(scenario.data, scenario.portfolios, max_gap=scenario.max_gap, progress=False)

    makers = {
        name: list(inspect.signature(make).parameters)
        for name, make in (_PUBLIC | {"Portfolio": vg.Portfolio}).items()
        if callable(make) and not name.endswith(("Error", "Warning"))
    }
    makers["load"] += ["assets", "start", "end", *ReadOptions.__annotations__]
    for name, text in mutations.BESIDE_A_SCENARIO.items():
        Path(name).write_text(text, "utf-8")
    warnings.simplefilter("ignore")
    logging.disable()
    cases, keep = json.load(sys.stdin)
    print("ready", flush=True)
    for target, seed in cases:
        rng = random.Random(seed)
        if target == "files":
            name, content = mutations.mutated_file(rng)
            read = rng.choice([vg.load, lambda path: repr(vg.check(path))])
        else:
            name, content = "s.toml", mutations.mutated_scenario(rng, makers).encode()
            read = run
        (path := Path(f"{seed}_{name}")).write_bytes(content)
        if keep:
            Path(keep, path).write_bytes(content)
        print("\0case", file=sys.stderr, flush=True)
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        print(json.dumps(outcome(read, path)), flush=True)
        faulthandler.cancel_dump_traceback_later()
        path.unlink()


def outcome(read, path):
    from volgear import VolgearError

    try:
        read(path)
    except VolgearError as error:
        if len(str(error).splitlines()) != 1 or len(str(error)) > 1500:
            return f"not one line: {str(error)[:300]!r}"
        return "refusal"
    except BaseException as error:  # a panic is no Exception
        frames = traceback.walk_tb(error.__traceback__)
        ours = [
            f"{frame.f_globals['__name__']}:{line}"
            for frame, line in frames
            if frame.f_globals.get("__name__", "").startswith("volgear.")
        ]
        return f"{type(error).__name__} at {''.join(ours[-1:])}: {str(error)[:120]!r}"
    return "result"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=3000, help="for each target")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--only", choices=TARGETS)
    parser.add_argument("--keep", help="a folder that exists, for a copy of every case")
    given = parser.parse_args()
    seeds, tally = range(given.first, given.first + given.cases), Counter()
    cases = [(target, seed) for target in TARGETS if given.only in (None, target) for seed in seeds]
    for (target, seed), found in outcomes(cases, given.keep):
        fine = found in ("result", "refusal")
        tally[found if fine else "fault"] += 1
        if not fine:
            print(target, seed, found, flush=True)
    print(", ".join(f"{tally[kind]:,} {kind}s" for kind in ("result", "refusal", "fault")))
    return bool(tally["fault"])


if __name__ == "__main__":
    sys.exit(_child() if sys.argv[1:] == ["--child"] else main())

"""Compare many seeded random programs with the reference, on the host and with a 16-bit int.

A seed alone decides its program, its inputs and its compiler, so `--first SEED --count 1` repeats
a failure. The status is 1 if any program differs, or is refused when it should not be.
"""

import argparse
import gc
import multiprocessing
import os
import sys
import tempfile
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from generator import harness, narrow_int, plain_programs, programs
from relaygen.errors import Refusal
from relaygen.host.toolchain import CompilerError
from relaygen.translate import translate


class Writer(NamedTuple):
    program: Callable[[int], str]  # the text of a module that defines the block Random<seed>
    may_be_refused: bool = False


# They take the seeds in turn.
WRITERS = [
    Writer(programs.program),
    Writer(plain_programs.program, may_be_refused=True),
]

BUNDLE = 200  # programs for each run of a compiler
OPTIMISED_EVERY = 20  # bundles of each compiler; optimising doubles a program's cost
SAMPLES = 12  # and as many again after a reset

AGREED, REFUSED = "bit-exact", "rightly refused"
FAILURES = WRONGLY_REFUSED, DIFFERING, BROKEN = "wrongly refused", "differing", "broken"


class Outcome(NamedTuple):
    seed: int
    verdict: str
    detail: str = ""


def writer_of(seed: int) -> Writer:
    return WRITERS[seed % len(WRITERS)]


def check(seeds: list[int], folder: Path) -> Iterator[Outcome]:
    accepted = {}
    for seed in seeds:
        writer = writer_of(seed)
        try:
            block = harness.random_block(folder, seed, writer.program(seed))
            accepted[seed] = block, translate(block)
        except Refusal as refusal:
            yield Outcome(seed, REFUSED if writer.may_be_refused else WRONGLY_REFUSED, str(refusal))
        except Exception:
            yield Outcome(seed, BROKEN, traceback.format_exc())
    if not accepted:
        return
    bundle = harness.Bundle([program for _, program in accepted.values()])
    turn, number = divmod(seeds[0] // BUNDLE, len(harness.COMPILERS))
    optimise = turn % OPTIMISED_EVERY == OPTIMISED_EVERY - 1
    host = bundle.for_host(compiler=harness.COMPILERS[number], optimise=optimise)
    builds = zip(host, bundle.with_narrow_int(), strict=True)
    for (seed, (block, _)), libraries in zip(accepted.items(), builds, strict=True):
        if failure := harness.difference(block, libraries, SAMPLES, seed):
            if not harness.difference(block, libraries[:1], SAMPLES, seed):
                failure = f"only with a 16-bit int: {failure}"
            yield Outcome(seed, DIFFERING, failure)
        else:
            yield Outcome(seed, AGREED)


def check_in_worker(seeds: list[int], folder: Path) -> tuple[list[Outcome], float]:
    """The outcomes, and the CPU seconds that they took, the compilers' included."""
    gc.disable()  # the process ends with its bundle
    os.environ["RELAYSMITH_CACHE"] = os.environ["ZIG_LOCAL_CACHE_DIR"] = str(folder / "cache")
    return list(check(seeds, folder)), sum(os.times()[:4])


def check_apart(seeds: list[int], scratch: str) -> tuple[list[Outcome], float]:
    """Check in a process of its own, and halve a bundle that crashes or does not compile."""
    context = multiprocessing.get_context("forkserver")
    try:
        with (
            tempfile.TemporaryDirectory(dir=scratch) as folder,
            ProcessPoolExecutor(1, context) as process,
        ):
            return process.submit(check_in_worker, seeds, Path(folder)).result()
    except Exception as error:
        if len(seeds) == 1:
            return [Outcome(seeds[0], BROKEN, describe(error))], 0
    middle = len(seeds) // 2
    first, second = check_apart(seeds[:middle], scratch), check_apart(seeds[middle:], scratch)
    return first[0] + second[0], first[1] + second[1]


def describe(error: Exception) -> str:
    if isinstance(error, BrokenProcessPool):
        return "the process crashed"
    if isinstance(error, CompilerError):
        return str(error)
    return "".join(traceback.format_exception(error))


def keep(outcome: Outcome, folder: Path) -> None:
    """The detail goes last, so that the line numbers in it hold."""
    remarks = f"{outcome.verdict}: {outcome.detail}".splitlines()
    text = writer_of(outcome.seed).program(outcome.seed) + "".join(f"\n# {r}" for r in remarks)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"seed{outcome.seed}.py").write_text(text + "\n", encoding="utf-8")


def run(seeds: range, workers: int, failures: Path) -> tuple[dict[str, list[int]], float]:
    """The seeds by verdict, and the CPU seconds of the bundles that finished."""
    bundles = [list(group) for _, group in groupby(seeds, lambda seed: seed // BUNDLE)]
    found, seconds = defaultdict(list), 0.0
    multiprocessing.set_forkserver_preload(["__main__", "generator.harness"])
    with (
        tempfile.TemporaryDirectory(prefix="random-programs-") as scratch,
        ThreadPoolExecutor(workers) as pool,
    ):
        os.environ["ZIG_GLOBAL_CACHE_DIR"] = str(Path(scratch, "zig"))
        for outcomes, spent in pool.map(partial(check_apart, scratch=scratch), bundles):
            seconds += spent
            for outcome in sorted(outcomes):
                found[outcome.verdict].append(outcome.seed)
                if outcome.verdict in FAILURES:
                    keep(outcome, failures)
            done, failed = sum(map(len, found.values())), sum(len(found[v]) for v in FAILURES)
            print(f"{done:,} of {len(seeds):,}, {failed:,} failed", file=sys.stderr)
    return found, seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=1000, help="how many programs")
    parser.add_argument("--workers", type=int, default=os.cpu_count() or 1)
    parser.add_argument(
        "--failures",
        type=Path,
        default=Path("build/random-programs"),
        help="where to keep the text of each failure (default: %(default)s)",
    )
    options = parser.parse_args()
    if options.first < 0 or options.count < 1 or options.workers < 1:
        parser.error("--first must be at least 0, and --count and --workers at least 1")
    if not narrow_int.AVAILABLE:
        parser.error("the 16-bit build needs Linux and `pip install ziglang`")

    seeds = range(options.first, options.first + options.count)
    found, seconds = run(seeds, options.workers, options.failures)
    print(f"seeds {seeds[0]} to {seeds[-1]}, in {seconds:,.0f} CPU-seconds")
    print(f"{len(found[AGREED]) + len(found[DIFFERING]):>7,} run")
    for verdict in (AGREED, REFUSED, *FAILURES):
        listed = found[verdict] if verdict in FAILURES else []
        print(f"{len(found[verdict]):>7,} {verdict}", *listed)
    if failed := any(found[verdict] for verdict in FAILURES):
        print(f"Each failure's text is in {options.failures}")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())

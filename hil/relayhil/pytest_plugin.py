"""The `bench` and `shoot` fixtures and a `--bench` option, so that one test runs on any bench.

pytest imports this in every project, so the bench itself is imported only when a test asks.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from relayhil.bench.opening import Bench
    from relayhil.plans.judging import Verdict
    from relaymodel import Block


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("relaysmith")
    group.addoption(
        "--bench",
        default="virtual",
        metavar="host|virtual|BENCH.toml",
        help="the bench behind the `bench` and `shoot` fixtures (default: virtual)",
    )
    group.addoption("--bench-seed", type=int, default=0, help="seed of the virtual bench's noise")


@pytest.fixture
def bench_corrector() -> "Block":
    """The design on the corrector board. Override this fixture to test your own."""
    from relayhil.bench.scenario import Scenario

    return Scenario().corrector_block()


@pytest.fixture
def bench(request: pytest.FixtureRequest, bench_corrector: "Block") -> Iterator["Bench"]:
    """The bench that --bench names, locked for this test and left at zero current."""
    from contextlib import ExitStack

    from relayhil.bench.opening import open_bench
    from relaymodel.errors import RelaysmithError

    config = request.config
    if (place := _place(config)) == "host":
        pytest.skip("the host bench has no boards")
    with ExitStack() as stack:
        try:
            opened = stack.enter_context(
                open_bench(place, corrector=bench_corrector, seed=config.getoption("--bench-seed"))
            )
        except RelaysmithError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        request.node.user_properties.append(("bench", "virtual" if opened.virtual else "hardware"))
        yield opened


@pytest.fixture
def shoot(request: pytest.FixtureRequest) -> Callable[..., "Verdict"]:
    """`relayhil.shoot`, on the bench of --bench. A shot that does not pass fails the test."""
    import relayhil

    def on_the_bench(relay: "Block", **keys: Any) -> "Verdict":
        __tracebackhide__ = True
        seed = request.config.getoption("--bench-seed")
        verdict = relayhil.shoot(relay, bench=_place(request.config), seed=seed, **keys)
        request.node.user_properties.append(("bench", verdict.origin))
        if not verdict.passed:
            pytest.fail("; ".join(problem.text for problem in verdict.problems))
        return verdict

    return on_the_bench


def _place(config: pytest.Config) -> str | Path:
    chosen: str = config.getoption("--bench")
    return chosen if chosen in ("host", "virtual") else config.invocation_params.dir / chosen


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    kinds = {
        value
        for reports in terminalreporter.stats.values()
        for report in reports
        for name, value in getattr(report, "user_properties", ())
        if name == "bench"
    }
    for kind in sorted(kinds):
        terminalreporter.write_line(f"Relaysmith tests ran on the {kind} bench")

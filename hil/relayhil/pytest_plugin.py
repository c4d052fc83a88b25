"""A `bench` fixture and a `--bench` option, so that one test runs on either bench.

pytest imports this in every project, so the bench itself is imported only when a test asks.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from relayhil.bench.opening import Bench
    from relaymodel import Block


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("relaysmith")
    group.addoption(
        "--bench",
        default="virtual",
        metavar="virtual|BENCH.toml",
        help="the bench behind the `bench` fixture (default: virtual)",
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
    chosen = config.getoption("--bench")
    place = chosen if chosen == "virtual" else config.invocation_params.dir / chosen
    with ExitStack() as stack:
        try:
            opened = stack.enter_context(
                open_bench(place, corrector=bench_corrector, seed=config.getoption("--bench-seed"))
            )
        except RelaysmithError as error:
            raise pytest.fail.Exception(str(error), pytrace=False) from None
        request.node.user_properties.append(("bench", "virtual" if opened.virtual else "hardware"))
        yield opened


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

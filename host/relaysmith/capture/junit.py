"""Results as JUnit XML: a test case for each run."""

from pathlib import Path

from relaysmith.capture.results import Results
from relaysmith.output.junit import JunitCase, JunitSuite, write_suites


def write_junit(results: Results, path: Path) -> None:
    """Runs that never took place count as an error, so that a cut sweep cannot pass."""
    cases = [
        JunitCase(
            run.label,
            failure="; ".join(f"{check.name}: {check.detail}" for check in run.failures),
            output="\n".join(
                [*(f"{c.name}: {c.detail}" for c in run.checks), f"record: {run.record}"]
            ),
        )
        for run in results.runs
    ]
    if missing := results.planned - len(results.runs):
        error = f"{missing} of {results.planned} runs did not take place"
        cases.append(JunitCase("the sweep is complete", error=error))
    properties = {"virtual": str(results.setup.virtual).lower()}
    properties |= {f"{role}_hash": own["hash"] for role, own in results.setup.firmware.items()}
    name = f"{results.setup.scenario['name']} ({results.origin})"
    write_suites([JunitSuite(name, properties, cases)], path)

"""Results as JUnit XML: a test case for each run."""

from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from relaysmith.capture.results import Results
from relaysmith.output.files import atomic_output
from relaysmith.output.terminal import printable


def write_junit(results: Results, path: Path) -> None:
    """Runs that never took place count as an error, so that a cut sweep cannot pass."""
    name = printable(f"{results.setup.scenario['name']} ({results.origin})")
    missing = results.planned - len(results.runs)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=name,
        tests=str(len(results.runs) + bool(missing)),
        failures=str(sum(bool(run.failures) for run in results.runs)),
        errors=str(int(bool(missing))),
    )
    properties = SubElement(suite, "properties")
    SubElement(properties, "property", name="virtual", value=str(results.setup.virtual).lower())
    for role, firmware in results.setup.firmware.items():
        SubElement(properties, "property", name=f"{role}_hash", value=firmware["hash"])
    for run in results.runs:
        case = SubElement(suite, "testcase", classname=name, name=printable(run.label))
        if run.failures:
            message = "; ".join(f"{check.name}: {check.detail}" for check in run.failures)
            SubElement(case, "failure", message=message)
        SubElement(case, "system-out").text = "\n".join(
            [*(f"{check.name}: {check.detail}" for check in run.checks), f"record: {run.record}"]
        )
    if missing:
        case = SubElement(suite, "testcase", classname=name, name="the sweep is complete")
        SubElement(case, "error", message=f"{missing} of {results.planned} runs did not take place")
    indent(root)
    with atomic_output(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)

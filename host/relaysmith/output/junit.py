"""JUnit XML, as CI servers read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from relaysmith.output.files import atomic_output
from relaysmith.output.terminal import printable


@dataclass(frozen=True)
class JunitCase:
    name: str
    failure: str = ""
    error: str = ""  # it did not take place
    output: str = ""


@dataclass(frozen=True)
class JunitSuite:
    name: str
    properties: Mapping[str, str]
    cases: Sequence[JunitCase]


def write_suites(suites: Sequence[JunitSuite], path: Path) -> None:
    root = Element("testsuites")
    for suite in suites:
        name = printable(suite.name)
        element = SubElement(
            root,
            "testsuite",
            name=name,
            tests=str(len(suite.cases)),
            failures=str(sum(bool(case.failure) for case in suite.cases)),
            errors=str(sum(bool(case.error) for case in suite.cases)),
        )
        properties = SubElement(element, "properties")
        for key, value in suite.properties.items():
            SubElement(properties, "property", name=key, value=value)
        for case in suite.cases:
            entry = SubElement(element, "testcase", classname=name, name=printable(case.name))
            for tag, message in (("failure", case.failure), ("error", case.error)):
                if message:
                    SubElement(entry, tag, message=message)
            if case.output:
                SubElement(entry, "system-out").text = case.output
    indent(root)
    with atomic_output(path) as scratch:
        ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)

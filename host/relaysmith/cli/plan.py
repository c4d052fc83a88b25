"""`relaysmith plan`: a ready test plan, fitted to a design's settings."""

from pathlib import Path
from typing import Annotated

import typer

from relaymodel.errors import RelaysmithError
from relaysmith.cli.designs import (
    Design,
    DesignNominal,
    DesignRate,
    Settings,
    SettingsPath,
    gather_settings,
    parse_settings,
)
from relaysmith.cli.options import Output


def plan(
    design: Design,
    output: Output = Path("plan.toml"),
    standard: Annotated[
        list[int] | None,
        typer.Option(
            metavar="PART",
            help="Of IEC 60255: 151 (overcurrent), 121 (distance) or 181 (frequency). "
            "Default: all that fit.",
        ),
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option("--input", metavar="NAME=SIGNAL", help="What drives an input. Repeat it."),
    ] = None,
    trip: Annotated[str | None, typer.Option(metavar="FLAG", help="The flag that trips.")] = None,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
) -> None:
    """Write a test plan that fits a relay's settings.

    It is in the manner of IEC 60255, and is no certification.
    """
    from relayhil.plans.plan import citing, plan_text, read_test, relative
    from relayhil.plans.subject import Connections, Subject
    from relaymodel import catalog
    from relaymodel.settings.tomlfile import validate
    from relaysmith.output.files import atomic_output
    from relaysmith.testing.ready import ready_tests

    if output.exists():
        raise RelaysmithError(f"{output} exists, and may have been edited; give another name")
    cls = catalog.find(design)
    nominal, given = gather_settings(cls, settings_file, settings, nominal)
    rate, nominal = catalog.timing(cls, rate, nominal)
    block = catalog.instantiate(cls, rate, nominal, **given)
    usual = {n: p.default for n, p in catalog.parameters(cls).items() if p.default is not p.empty}
    if not all("=" in each for each in inputs or ()):
        raise RelaysmithError("--input takes NAME=SIGNAL, such as x=IA")
    wired = {key: it for key, it in {"inputs": parse_settings(inputs), "trip": trip}.items() if it}
    with citing("--input and --trip give a plan's `inputs` and `trip`"):
        subject = Subject(block, rate, nominal, validate(wired, Connections, "plan"))
        subject.terminals(None)
    parts, tests = ready_tests(subject, usual | given, standard or [])
    for test in tests:
        with citing(f"these settings give a test that cannot be run: {test['name']}"):
            list(read_test(test, "its keys").trials(subject))

    file, colon, name = (design, "", "") if design.endswith(".py") else design.rpartition(":")
    heading: dict[str, object] = {
        "design": f"{relative(Path(file), output.parent)}{colon}{name}" if file else name,
        "rate": rate,
        "nominal": nominal,
        **wired,
    }
    if settings_file:
        heading["settings"] = relative(settings_file, output.parent)
    if overruled := parse_settings(settings):
        if "None" in repr(overruled) or any(isinstance(v, complex) for v in overruled.values()):
            raise RelaysmithError("a plan cannot hold none or a complex number; use --settings")
        heading["set"] = overruled
    comment = (
        f"In the manner of IEC 60255-{', -'.join(map(str, parts))}. This is no certification.\n"
        "The standards leave most limits to the maker. Put your own in place of these."
    )
    with atomic_output(output) as scratch:
        scratch.write_text(plan_text(comment, heading, tests), encoding="utf-8")
    print(f"{output}: {len(tests)} tests. Run `relaysmith test {output} --bench host -o DIR`")

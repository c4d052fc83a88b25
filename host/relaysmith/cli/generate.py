"""`relaysmith generate`: a design's C++."""

from relaysmith.cli.designs import (
    Design,
    DesignNominal,
    DesignRate,
    Settings,
    SettingsPath,
    design_files,
    open_design,
)
from relaysmith.cli.options import Output
from relaysmith.output.terminal import note


def generate(
    design: Design,
    output: Output,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
) -> None:
    """Write a design's C++ to a folder, with its runtime.

    Any index that could not be proved to be in range is listed.
    """
    import relaygen
    from relaygen.check.unproved import unproved
    from relaygen.translate import translate
    from relaysmith.analysis.verdicts import cite
    from relaysmith.output.sources import write_sources

    block, _, _ = open_design(design, settings, rate, nominal, settings_file)
    for path in write_sources(
        relaygen.generate(block), output, design_files(design, settings_file)
    ):
        print(path)
    if places := unproved(translate(block)):
        note("Not proved to be in range. The chip does not check these; `verify` does:")
        note(*(f"  {cite(at)}: {doubt}: {at.text.strip()}" for at, doubt in places))

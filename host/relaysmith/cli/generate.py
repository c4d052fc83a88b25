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


def generate(
    design: Design,
    output: Output,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    rate: DesignRate = None,
    nominal: DesignNominal = None,
) -> None:
    """Write a design's C++ to a folder, with its runtime."""
    import relaygen
    from relaysmith.output.sources import write_sources

    block, _, _ = open_design(design, settings, rate, nominal, settings_file)
    for path in write_sources(
        relaygen.generate(block), output, design_files(design, settings_file)
    ):
        print(path)

"""`relaysmith run`: any design on a record."""

from typing import TYPE_CHECKING

from relaysmith.cli.designs import (
    Design,
    Settings,
    SettingsPath,
    design_files,
    design_on_record,
)
from relaysmith.cli.options import (
    At,
    Channels,
    Encoding,
    Nominal,
    Output,
    Plot,
    Rate,
    RecordPath,
    check_outputs,
)
from relaysmith.output.terminal import warn

if TYPE_CHECKING:
    import numpy as np


def run(
    design: Design,
    path: RecordPath,
    output: Output,
    settings: Settings = None,
    settings_file: SettingsPath = None,
    channel: Channels = None,
    plot: Plot = None,
    nominal: Nominal = None,
    rate: Rate = None,
    at: At = None,
    encoding: Encoding = None,
) -> None:
    """Run a design's C++ on a record, at the record's rate and in its units."""
    import numpy as np

    from relaymodel.errors import RelaysmithError
    from relaysmith.records import write_record
    from relaysmith.records.formats import open_record

    record = open_record(path, encoding=encoding, rate=rate, nominal=nominal)
    check_outputs(output, plot, [*record.sources, *design_files(design, settings_file)])
    block, native, waves, columns = design_on_record(
        design, settings, record, channel, at, settings_file
    )
    results = _real_columns(native.run_columns(columns, len(waves.time)))
    if not results:
        raise RelaysmithError(f"{type(block).__name__}.step returns nothing to write")
    for name, values in results.items():
        if not np.isfinite(values).all():
            moment = waves.time[np.argmin(np.isfinite(values))]
            warn(f"{name} is not finite at {moment:.6g} s; `verify` on this record names the line")
    write_record(waves.result(results), output)
    if plot:
        from relaysmith.plots.run import plot_run

        plot_run(waves, results, f"{type(block).__name__} on {record.name}", plot)


def _real_columns(results: dict[str, "np.ndarray"]) -> dict[str, "np.ndarray"]:
    columns: dict[str, np.ndarray] = {}
    for name, values in results.items():
        if values.dtype.kind == "c":
            columns |= {f"{name}.real": values.real, f"{name}.imag": values.imag}
        else:
            columns[name] = values
    return columns

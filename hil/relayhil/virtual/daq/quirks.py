"""The ways in which a real U2354A may differ from the model."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Quirks:
    """What only a real instrument can settle. The defaults are the likelier readings."""

    newline_after_block: bool = False
    block_counts_all_channels: bool = False  # WAV:POIN is samples in all, not per channel
    read_returns_all_blocks: bool = False
    empty_read_is_silent: bool = False  # WAV:DATA? with no data: an error, not an empty block
    overflow_discards_data: bool = False
    clamps_excess_rate: bool = False  # rather than refusing it
    ignores_settings_while_running: bool = False  # rather than refusing them
    terse_replies: bool = False  # "101,102" and "5", not "(@101:102)" and "+5.00000000E+00"
    keysight_identity: bool = False  # another maker's name, spaces and trailing NULs
    vendor_error_codes: bool = False  # positive numbers, not SCPI's
    slow_burst: bool = False  # 4 µs between channels, not 2
    needs_start_up: bool = False  # mute, as in firmware mode after power-up
    has_analog_outputs: bool = False

"""A stretch of a record, as the currents for the simulator board to play."""

import math

from relayhil.bench.rig import Waveform
from relayhil.bench.scenario import Playback
from relaymodel.errors import RelaysmithError
from relaysmith.output.terminal import warn
from relaysmith.records import find_channel, waveforms
from relaysmith.records.formats import open_record


def load_playback(playback: Playback, rate: float, nominal: float) -> Waveform:
    record = open_record(playback.record)
    if record.nominal_frequency and not math.isclose(record.nominal_frequency, nominal):
        raise RelaysmithError(
            f"{record.name} is a {record.nominal_frequency:g} Hz record and the scenario is for "
            f"{nominal:g} Hz; set nominal = {record.nominal_frequency:g}"
        )
    wanted = [name for name in (playback.secondary, playback.ratio) if name is not None]
    channels = [find_channel(record, name) for name in wanted]
    waves = waveforms(record, channels, units="base", rate=rate, at=playback.start, deskew=True)
    warn(*waves.warnings)
    end = playback.start + (playback.length or math.inf)
    currents = playback.scale * waves.values[:, (waves.time >= playback.start) & (waves.time < end)]
    if currents.shape[1] < rate / nominal:
        raise RelaysmithError(
            f"playback.start and playback.length leave less than a cycle of {record.name}, "
            f"which ends at {record.time[-1]:g} s"
        )
    if not all(current.std() > 0 for current in currents):
        raise RelaysmithError(f"a channel to play from {record.name} is constant")
    return Waveform(*currents)

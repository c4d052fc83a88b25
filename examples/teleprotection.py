"""Two generated distance relays, one at each end of a simulated line, joined by a channel.

usage: python teleprotection.py pott.toml|dcb.toml [--delay SECONDS]
"""

import argparse
from pathlib import Path

import numpy as np

from relaygen import build
from relaymodel import RelaysmithError
from relaymodel.designs import DistanceRelay
from relaymodel.plants import TransmissionLine
from relaymodel.settings import read_settings

ONSET, DURATION, END = 0.15, 0.1, 0.35  # s; the fault is gone before zone 2's timer ends
FAULTS = {
    "5 % along the line": {"position": 0.05},
    "50 % along the line": {"position": 0.5},
    "95 % along the line": {"position": 0.95},
    "behind the near end": {"place": "near-bus"},
    "beyond the far end": {"place": "far-bus"},
}


def trip_times(settings, delay, **fault):
    """Seconds from the fault to each end's trip, or None. A `delay` of None is a dead channel."""
    nominal, arguments = read_settings(DistanceRelay, settings)
    rate = 32 * nominal
    time = np.arange(round(END * rate)) / rate - ONSET
    relay = DistanceRelay(rate, nominal, **arguments)
    line = relay.line
    plant = TransmissionLine(
        rate,
        nominal,
        voltage=arguments["nominal_voltage"],
        length_km=line.length_km,
        z1=line.z1,
        z0=line.z0,
        **fault,
    )
    ends = build(plant).run((time >= 0) & (time < DURATION), False)
    relays = build(relay), build(relay)

    # Nothing sent within one channel delay arrives within it, so each relay can run that far alone.
    lag = len(time) if delay is None else max(round(delay * rate), 1)
    trip = np.zeros((2, len(time)), bool)
    received = np.zeros((2, len(time) + lag), bool)
    for start in range(0, len(time), lag):
        now = np.arange(start, min(start + lag, len(time)))
        for k, end in enumerate(ends):
            voltage, current = np.array(end.voltage)[:, now], np.array(end.current)[:, now]
            output = relays[k].run(voltage, current, 0.0, received[k, now], False, False)
            trip[k, now] = output.trip
            received[1 - k, now + lag] = output.send
    return [float(time[row.argmax()]) if row.any() else None for row in trip]


def report(settings, delay):
    if not 0 <= delay <= END:
        raise RelaysmithError(f"the delay must be 0 to {END} s, not {delay:g}")
    print(f"{'AG fault, trips in ms':22}{'near':>7}{'far':>7}   dead channel:{'near':>7}{'far':>7}")
    for name, fault in FAULTS.items():
        working, dead = (
            "".join(f"{'-':>7}" if t is None else f"{1000 * t:7.1f}" for t in times)
            for times in (trip_times(settings, delay, **fault), trip_times(settings, None, **fault))
        )
        print(f"{name:22}{working}{dead:>30}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("settings", type=Path)
    parser.add_argument("--delay", type=float, default=0.008, help="of the channel, in seconds")
    try:
        report(**vars(parser.parse_args()))
    except RelaysmithError as error:
        parser.error(str(error))

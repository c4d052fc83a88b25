"""Try the distance relay's margins on random faults behind CVTs: its overreach and its speed.

The margins in relaymodel/distance/methods/growing.py and steady.py were chosen by trials of this
kind. Run it on a seed that is new after changing one.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from distance.faults import Relay, cycles_to, waves
from relaymodel.plants.network import FAULT_TYPES


def draw(rng: np.random.Generator, suppressed: bool) -> dict[str, Any]:
    keys: dict[str, Any] = {
        "type": FAULT_TYPES[rng.integers(len(FAULT_TYPES))],
        "angle": rng.uniform(0, 360),
        "sir": min(30 ** rng.uniform(0, 1.5), 30),
        "far_sir": 10 ** rng.uniform(-1, 1),
        "load": rng.uniform(-30, 30),
        "frequency": rng.uniform(55, 65),
        "harmonics": rng.uniform(0, 0.05),
    }
    if suppressed:
        return keys | {
            "suppressor": rng.uniform([0.1, 0.5, 0.5, 0.01], [0.4, 1.5, 2, 0.05]).tolist()
        }
    return keys | {"cvt": rng.uniform(0, 0.1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--faults", type=int, default=2000, help="for each CVT and position")
    args = parser.parse_args()
    relay, rng = Relay(), np.random.default_rng(args.seed)
    print("CVT         position  zone 1 trips  mean  slowest (cycles)")
    for name, suppressed in (("resistive", False), ("suppressed", True)):
        for position in (0.5, 0.82, 0.85, 0.9):
            faults = (draw(rng, suppressed) for _ in range(args.faults))
            runs = (relay(waves(duration=0.12, position=position, **keys)) for keys in faults)
            times = [time for run in runs if (time := cycles_to(run["z1_trip"])) is not None]
            spread = f"{np.mean(times):6.2f}{max(times):9.2f}" if times else ""
            print(f"{name:12}{position:8}{len(times):14}{spread}", flush=True)


if __name__ == "__main__":
    main()

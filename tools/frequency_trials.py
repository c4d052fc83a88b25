"""Put the default frequency relay through seeded random disturbances, and count what goes wrong.

A kind and a seed decide the case, so `--only KIND --first SEED --count 1` repeats one. The same
cases go to a relay on three phases and to one on phase A.
"""

import argparse
from collections import Counter
from functools import cache

import numpy as np

from relaygen import build
from relaymodel.designs.frequency_relay import FrequencyRelay
from relaymodel.threephase import Phases

RATES = ((1600, 50), (1920, 60), (1000, 60), (4000, 50), (5760, 60))  # and nominal frequencies
SECURITY = ("tone", "flicker", "gap", "fault", "jump", "jump_in_tone", "slow_ramp")
DEPENDABILITY = ("surge", "ramp", "step")
ELEMENTS = ("stage3", "stage6", "df_dt", "surge")  # the others take longer than a case lasts
HARMONICS = {3: 0.05, 5: 0.06, 7: 0.05}
TURNS = -2 * np.pi / 3 * np.arange(3)[:, None]
LATE = 0.15  # s after an ideal relay
LASTING = 9.0  # s, beyond the end of the case


class Case:
    """A voltage with an event at time zero. Each kind of event is the method of that name."""

    def __init__(self, kind: str, seed: int) -> None:
        self.rate, self.nominal = RATES[seed % len(RATES)]
        self.random = np.random.default_rng(seed)
        self.uniform = self.random.uniform
        self.time = np.arange(int(2.2 * self.rate)) / self.rate - self.uniform(0.9, 0.95)
        self.after = self.time >= 0
        self.frequency = np.full_like(self.time, self.nominal + self.uniform(-1, 1))
        self.gain = np.ones((3, len(self.time)), complex)
        self.added = 0.0
        self.distorted = False
        self.excused: set[str] = set()  # elements that may trip or not
        self.due: tuple[str, float] | None = None  # what must trip, and when it ideally would
        getattr(self, kind)()
        angle = 2 * np.pi * np.cumsum(self.frequency) / self.rate + self._angle() + TURNS
        wave = (self.gain * np.exp(1j * angle)).real + self.added
        if self.distorted:
            wave += sum(size * np.cos(n * angle + self._angle()) for n, size in HARMONICS.items())
        wave += self._spread(1e-4, 5e-3) * self.random.standard_normal(wave.shape)
        self.voltage = Phases(*wave.astype(np.float32))

    def tone(self, largest: float = 0.1, nearest: float = 0.0) -> None:
        """Of either sequence, from the event or throughout, `nearest` Hz or more away."""
        while True:
            low, high = (5, 2 * self.nominal)
            if self.uniform() >= 0.7:
                low, high = high, 6 * self.nominal
            hertz = self.uniform(low, high)
            if abs(hertz - self.frequency[0]) >= nearest:
                break
        size = self._spread(0.003, largest) * (self.after | (self.uniform() < 0.5))
        angle = 2 * np.pi * hertz * self.time + self._angle()
        self.added = size * np.cos(angle + TURNS * self.random.choice([1, 1, 1, -1]))

    def flicker(self) -> None:
        hertz, size, square = self.uniform(0.5, 30), self._spread(0.005, 0.1), self.uniform() < 0.5
        shape = np.sin(2 * np.pi * hertz * self.time + self._angle())
        self.gain *= 1 + self.after * size / 2 * (np.sign(shape) if square else shape)

    def gap(self) -> None:
        during = self._during(self._spread(0.001, 0.06))
        self.gain *= np.where(during, self.random.choice([0, 0, self.uniform(0, 0.9)]), 1)

    def fault(self) -> None:
        left = self.uniform(0.2, 0.95)
        degrees = self.uniform(-6, 6) if self.uniform() < 0.6 else self.uniform(-40, 40)
        during = self._during(self.uniform(0.03, 0.4))
        faulted = self.random.choice(["A", "B", "BC", "ABC"])
        sag, healthy = left * np.exp(1j * np.radians(degrees)), np.exp(1j * TURNS)
        if faulted == "BC":
            gain = (healthy.real + 1j * sag * healthy.imag) / healthy
        else:
            gain = np.where([[phase in faulted] for phase in "ABC"], sag, 1)
        self.gain *= np.where(during, gain, 1)
        offset, decay = self.uniform(-0.25, 0.25), self._spread(0.01, 0.2)
        self.added = self.after * offset * np.exp(-abs(self.time) / decay) * healthy.real
        if abs(degrees) > 6:
            self.excused = {"surge"}

    def jump(self) -> None:
        sign = self._sign()
        degrees = self.uniform(0, 8.5) if self.uniform() < 0.5 else self.uniform(10, 180)
        during = self._during(self.random.choice([LASTING, self._spread(0.005, 0.4)]))
        self.gain *= np.exp(1j * sign * np.radians(degrees) * during)
        if degrees >= 10:
            self.excused = {"surge"}

    def jump_in_tone(self) -> None:
        self.jump()
        self.tone(0.03)
        self.excused = {"surge"}

    def slow_ramp(self) -> None:
        self.frequency += self._sign() * self.uniform(0, 0.8) * self.time * self.after
        self._disturb(5)

    def surge(self) -> None:
        """A lasting jump, with a ramp the same way, as when a machine is islanded."""
        sign = self._sign()
        degrees = self.uniform(11.5, 20) if self.uniform() < 0.5 else self.uniform(20, 180)
        self.frequency += sign * self.uniform(0, 3) * np.clip(self.time, 0, 0.5)
        shifted = self.uniform(0.85, 1.1) * np.exp(1j * sign * np.radians(degrees))
        self.gain *= np.where(self.after, shifted, 1)
        self.due = ("surge", 0.0)

    def ramp(self) -> None:
        sign, slope = self._sign(), self.uniform(1.5, 5)
        self.frequency += sign * slope * np.clip(self.time, 0, 1)
        self._disturb(8)
        self.due = ("df_dt", 0.2 - 0.1 * np.log(1 - 1 / slope))

    def step(self) -> None:
        """A step or a steep ramp, past one of the two fast stages."""
        if self.uniform() < 0.5:
            stage, setting, end = "stage3", -3.5, self.uniform(-0.37 * self.nominal, -4)
        else:
            stage, setting, end = "stage6", 6.0, self.uniform(6.5, 0.385 * self.nominal)
        slope = self.random.choice([1e5, self._spread(10, 100)])
        start = self.frequency[0] - self.nominal
        self.frequency += np.sign(end) * np.clip(slope * self.time, 0, abs(end - start))
        self._disturb(25)
        self.due = (stage, abs(setting - start) / slope + 0.2)

    def _disturb(self, nearest: float) -> None:
        choice = self.uniform()
        if choice < 0.5:
            self.tone(0.03, nearest)
        elif choice < 0.75:
            self.flicker()
        elif choice < 0.85:
            self.distorted = True

    def _during(self, seconds: float) -> np.ndarray:
        return self.after & (self.time < seconds)

    def _spread(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return float(np.exp(self.uniform(np.log(low), np.log(high))))

    def _sign(self) -> int:
        return self.random.choice([-1, 1])

    def _angle(self) -> float:
        return self.uniform(0, 2 * np.pi)


@cache
def _relay(rate: float, nominal: float, phases: int):
    return build(FrequencyRelay(rate, nominal, phases=phases, voltage=0.7071))


def judge(case: Case, phases: int) -> tuple[str, float]:
    """What went wrong, or nothing, and the seconds by which a due trip followed the ideal one."""
    relay = _relay(case.rate, case.nominal, phases)
    relay.reset()
    result = relay.run(case.voltage)
    if result.blocked[~case.after][-1]:
        return "unarmed", 0.0
    flags = {name: getattr(result, name).trip for name in ELEMENTS}
    trips = {name: case.time[trip.argmax()] for name, trip in flags.items() if trip.any()}
    if case.due is None:
        return " and ".join(sorted(set(trips) - case.excused)), 0.0
    element, ideal = case.due
    if element not in trips:
        return "missed", 0.0
    delay = trips[element] - ideal
    return "early" if trips[element] < 0 else "late" if delay > LATE else "", delay


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=2000, help="cases of each kind")
    parser.add_argument("--only", nargs="+", choices=SECURITY + DEPENDABILITY, metavar="KIND")
    arguments = parser.parse_args()
    for kind in arguments.only or SECURITY + DEPENDABILITY:
        verdicts: dict[int, dict[int, tuple[str, float]]] = {3: {}, 1: {}}
        for seed in range(arguments.first, arguments.first + arguments.count):
            case = Case(kind, seed)
            for phases, found in verdicts.items():
                found[seed] = judge(case, phases)
        for phases, found in verdicts.items():
            counts = Counter(verdict for verdict, _ in found.values() if verdict)
            parts = [f"{count} {verdict}" for verdict, count in counts.items()] or ["none wrong"]
            if kind in DEPENDABILITY:
                parts.append(f"latest {max((d for _, d in found.values()), default=0):.2f} s")
            if seeds := [s for s, (verdict, _) in found.items() if verdict not in ("", "late")]:
                parts.append(f"seeds {seeds[:10]}")
            print(f"{kind}, {phases}-phase: {', '.join(parts)}", flush=True)


if __name__ == "__main__":
    main()

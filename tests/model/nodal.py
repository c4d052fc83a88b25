"""A fault case by modified nodal analysis in phase coordinates, with Gear's rule at 5 µs."""

import itertools

import numpy as np

RATE, SUBSTEPS, OMEGA = 10_000, 20, 2 * np.pi * 60
GROUND = -1


class Netlist:
    """Branches obey v(start) - v(end) + emf = R·i + L·di/dt + q/C, or i = 0 while open."""

    def __init__(self):
        self.nodes, self.ends, self.ohms, self.elastances = {}, [], [], []

    def node(self, *name):
        return [self.nodes.setdefault((*name, phase), len(self.nodes)) for phase in range(3)]

    def join(self, start, end, z1=0, z0=None, s1=0, s0=None):
        rows = list(range(len(self.ends), len(self.ends) + 3))
        self.ends += zip(start, end, strict=True)
        for stamps, one, zero in ((self.ohms, z1, z0), (self.elastances, s1, s0)):
            stamps.append((rows, rows, one * np.eye(3) + (0 if zero is None else (zero - one) / 3)))
        return rows.copy()

    def equations(self):
        """E·dx/dt + G·x = emf, for x = branch currents, their charges, and node voltages."""
        n = len(self.ends)
        e, g = np.zeros((2, 2 * n + len(self.nodes), 2 * n + len(self.nodes)))
        for rows, columns, z in self.ohms:
            g[np.ix_(rows, columns)], e[np.ix_(rows, columns)] = z.real, z.imag / OMEGA
        for rows, columns, s in self.elastances:
            g[np.ix_(rows, np.add(columns, n))] = s
        for branch, ends in enumerate(self.ends):
            e[n + branch, n + branch], g[n + branch, branch] = 1, -1
            for node, sign in zip(ends, (1, -1), strict=True):
                if node != GROUND:
                    g[branch, 2 * n + node], g[2 * n + node, branch] = -sign, sign
        g[2 * n :, 2 * n :] += 1e-10 * np.eye(len(self.nodes))  # so that none floats
        return e, g


def _wire(case, line):
    net, earth = Netlist(), [GROUND] * 3
    z1, z0 = line.impedance, line.z0 * line.length_km
    faults = [(case.type, case.position, case.on_parallel)]
    if case.evolve:
        moved = case.evolve_position
        faults.append((case.evolve, *(faults[0][1:] if moved is None else (moved, False))))
    shunts = [0.25, 0.75] if case.charging else []
    cuts = sorted({0, 1, case.capacitor, *shunts, *(fault[1] for fault in faults)})
    sides = [False, True] if case.parallel or case.on_parallel else [False]

    def at(x, side=True):
        return net.node(x, side or not 0 <= x <= 1)

    def before(x, side):
        return net.node("capacitor") if x == case.capacitor and not side else at(x, side)

    z = abs(z1) * np.exp(1j * np.radians(case.source_angle)) * np.array([1, case.source_z0])
    emfs = net.join(earth, at(cuts[0]), *case.sir * z)
    emfs += net.join(earth, at(cuts[-1]), *case.far_sir * z)
    poles = net.join(at(0), before(0, False))
    net.join(
        before(case.capacitor, False),
        at(case.capacitor, False),
        s1=OMEGA * case.compensation * z1.imag,
    )
    if not (case.far_open or case.close_onto):
        net.join(at(1, False), at(1))
    parallel = []
    for a, b in itertools.pairwise(cuts):
        pair = [
            net.join(at(a, side), before(b, side), (b - a) * z1, (b - a) * z0)
            for side in (sides if 0 <= a < 1 else [True])
        ]
        if len(pair) == 2:
            mutual = np.full((3, 3), (b - a) * line.mutual * line.length_km / 3)
            net.ohms += [(*pair, mutual), (*pair[::-1], mutual)]
            parallel = parallel or pair[1]
    henries, travel = z1.imag / OMEGA, line.length_km / line.velocity
    for x, side in itertools.product(shunts, sides):
        s = 2 * henries / travel**2
        net.join(at(x, side), earth, 0.05 * henries / travel, None, s, s / 0.65)
    legs, common = [], []
    for kind, *place in faults:
        star = net.node("star", *place)[0]
        if not common or place != list(faults[0][1:]):
            ohms = max(case.resistance, 1e-3)
            common = net.join(at(*place), [star] * 3, ohms) + net.join([star] * 3, earth)
        legs.append((common, {common[n] for n, letter in enumerate("ABCG") if letter in kind}))
    seen = before(0, False) if case.vt == "line" else at(0)
    return net, emfs, poles, legs, np.add(seen, 2 * len(net.ends)), parallel


def solve(case, line, peak, parted=(np.inf, np.inf)):
    """The seven signals in the middle of each sample, and when each pole first opened.

    The contacts are apart between the times `parted`, which count from the fault.
    """
    net, emfs, poles, legs, seen, parallel = _wire(case, line)
    e, g = net.equations()
    h, first = 1 / (RATE * SUBSTEPS), round(case.prefault * RATE) * SUBSTEPS
    t = h * np.arange(-first, round(case.duration * RATE) * SUBSTEPS + 1)
    hertz = case.frequency or 60
    shifts = np.radians(
        [case.angle - 90 - lag - 120 * n for lag in (0, case.load) for n in range(3)]
    )
    theta = (2 * np.pi * (hertz * t + case.rocof * t**2 / 2))[:, None] + shifts
    shares = {1: 1} | {int(order): share for order, share in (case.harmonics or {}).items()}
    waves = peak * sum(share * np.cos(order * theta) for order, share in shares.items())

    def system(s, opened):
        matrix, rows = s * e + g, sorted(opened)
        matrix[rows] = np.eye(len(g))[rows]
        return np.linalg.inv(matrix)

    opened = {row for rows, _ in legs for row in rows}
    events = {0: legs[0][1]}
    if case.close_onto:
        opened, events = (opened - legs[0][1]) | set(poles), {0: set(poles)}
    if case.evolve:
        events[round(case.evolve_after / h)] = legs[1][1]
    part, touch, clear = (round(s / h, 0) for s in (*parted, case.clears or np.inf))
    events[touch] = set(poles)
    running = 2j * np.pi * (hertz + case.rocof * t[0])
    x = old = sum(
        (system(order * running, opened)[:, emfs] @ (peak * share * np.exp(1j * order * theta[0])))
        for order, share in shares.items()
    ).real
    rows, openings, age = [], {}, 0
    for n, wave in enumerate(waves[1:], -first):
        if n in events:
            opened, age = opened - events[n], 0
        if age < 2:  # the first step after a switching is Euler's, which has no history
            inverse = system((1 + age / 2) / h, opened)
            driven = inverse[:, emfs]
            inverse[:, sorted(opened)] = 0
            carried = inverse @ e / h
        x, old = carried @ (2 * x - old / 2 if age else x) + driven @ wave, x
        age += 1
        arcing = poles * int(part <= n < touch)
        arcing += [row for own, _ in legs for row in own[:3]] * int(n >= clear)
        for row in arcing:
            if row not in opened and (x[row] * old[row] <= 0 or abs(x[row]) < 1e-4):
                opened, age = opened | {row}, 0
                openings.setdefault(row, n * h)
        if n % SUBSTEPS == SUBSTEPS // 2 - 1:
            rows.append([*x[seen], *x[poles], x[parallel].sum()])
    return np.array(rows).T, np.array([openings.get(pole, np.nan) for pole in poles])

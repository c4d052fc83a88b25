"""From a shot to its scores and its verdict."""

from relayhil.bench.rig import Shot
from relayhil.bench.scenario import Limits
from relaymodel.ct import metrics
from relaysmith.capture.results import Check, Scores


def score(shot: Shot, name: str) -> Scores | None:
    """None where a score would mean nothing: with no true current, or a clipped one."""
    if shot.clipping or "ratio" not in shot.currents:
        return None
    current, ratio = shot.during_fault(name), shot.during_fault("ratio")
    return Scores(
        transient_error=shot.transient_error(name),
        mse=metrics.mse(current, ratio),
        nmse=metrics.nmse(current, ratio),
        nrmse=metrics.nrmse(current, ratio),
    )


def judge(shot: Shot, scores: Scores | None, limits: Limits, virtual: bool) -> tuple[Check, ...]:
    overruns = f"{shot.overruns}{' (a virtual board does not time the design)' * virtual}"
    checks = [
        Check(name="range", passed=not shot.clipping, detail=shot.clipping or "nothing clipped"),
        Check(name="overruns", passed=not shot.overruns, detail=overruns),
        Check(name="bit for bit", passed=bool(shot.bit_for_bit), detail=str(shot.bit_for_bit)),
    ]
    for name, limit in limits:
        if limit is not None and scores is not None:
            value, is_error = getattr(scores, name), name in ("transient_error", "mse")
            detail = f"{value:.6g}, and at {'most' if is_error else 'least'} {limit:g} is allowed"
            passed = value <= limit if is_error else value >= limit
            checks.append(Check(name=name, passed=passed, detail=detail))
    return tuple(checks)

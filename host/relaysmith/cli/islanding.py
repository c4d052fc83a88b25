"""`relaysmith islanding`: a relay's setting, critical imbalance or detection time."""

import json
import shlex
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from relaymodel.errors import RelaysmithError, require
from relaysmith.cli.options import Json, Plot, check_outputs
from relaysmith.output.terminal import warn

if TYPE_CHECKING:
    from relaysmith.analysis.islanding.formulas import Island, Relay


class Kind(StrEnum):
    FREQUENCY = "frequency"
    ROCOF = "rocof"
    VECTOR_SURGE = "vector-surge"


class Balance(StrEnum):
    DEFICIT = "deficit"
    SURPLUS = "surplus"


def _seconds(*names: str, purpose: str) -> Any:
    return typer.Option(*names, metavar="SECONDS", help=purpose)


def islanding(
    kind: Annotated[Kind, typer.Argument(metavar="frequency|rocof|vector-surge")],
    inertia: Annotated[float, typer.Option(metavar="H", help="The inertia constant, s.")],
    setting: Annotated[
        float | None, typer.Option(metavar="VALUE", help="Hz from nominal, Hz/s or degrees.")
    ] = None,
    imbalance: Annotated[
        float | None, typer.Option(metavar="PU", help="Of active power, on the generator's rating.")
    ] = None,
    time: Annotated[float | None, _seconds(purpose="From the islanding to the trip.")] = None,
    nominal: Annotated[float, typer.Option(metavar="HZ", help="Nominal frequency.")] = 60.0,
    delay: Annotated[float, _seconds(purpose="The timer of a timed stage.")] = 0.0,
    inherent_delay: Annotated[
        float | None, _seconds(purpose="Default: 0.08 frequency, 0.13 ROCOF, 0 vector surge.")
    ] = None,
    filter_time: Annotated[
        float | None, _seconds("--filter", purpose="ROCOF's time constant. Default: 0.1.")
    ] = None,
    load_exponent: Annotated[
        float, typer.Option(metavar="N", help="0 constant power, 1 current, 2 impedance.")
    ] = 0.0,
    active: Annotated[Balance, typer.Option(help="The island's active power.")] = Balance.DEFICIT,
    reactive: Annotated[
        Balance | None,
        typer.Option(help="Its reactive power. Default: as --active, the harder to detect."),
    ] = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Also run the generated relay on a simulated island.")
    ] = False,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="The simulated relay's frequency estimator.")
    ] = "adaptive",
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Find an anti-islanding relay's setting, imbalance or time.

    From two of --setting, --imbalance and --time, it finds the third.
    """
    from relaysmith.analysis.islanding.formulas import Island, NeverTripsError

    case = {"setting": setting, "imbalance": imbalance, "time": time}
    unknown = [name for name, value in case.items() if value is None]
    require(len(unknown) == 1, "give exactly two of --setting, --imbalance and --time")
    check_outputs(None, plot, [])
    surpluses = (active is Balance.SURPLUS, (reactive or active) is Balance.SURPLUS)
    island = Island(inertia, nominal, load_exponent, *surpluses)
    relay = _relay(kind, island, delay, inherent_delay, filter_time)

    known = {name: value for name, value in case.items() if value is not None}
    reason = None
    try:
        case[unknown[0]] = getattr(relay, unknown[0])(**known)
    except NeverTripsError as never:
        reason = str(never)
    answer: dict[str, Any] = {"version": 1, "relay": kind.value, **case}
    answer |= {"trips": not reason, "reason": reason}
    warn(*relay.cautions(**case))

    if simulate or plot:
        if case["setting"] is None:
            warn("there is no setting to plot or simulate")
        else:
            answer |= _explore(relay, case, method if simulate else None, plot)
    print(json.dumps(answer, indent=2) if as_json else _describe(relay, answer))


def _relay(
    kind: Kind, island: "Island", delay: float, inherent: float | None, filter_time: float | None
) -> "Relay":
    from relaysmith.analysis.islanding.formulas import Frequency, Rocof, VectorSurge

    relay: Relay
    if kind is Kind.ROCOF:
        relay = Rocof(island) if filter_time is None else Rocof(island, filter_time=filter_time)
    elif filter_time is not None:
        raise RelaysmithError("--filter is for the rocof relay only")
    else:
        relay = Frequency(island) if kind is Kind.FREQUENCY else VectorSurge(island)
    inherent = relay.inherent_delay if inherent is None else inherent
    return replace(relay, delay=delay, inherent_delay=inherent)


def _explore(
    relay: "Relay", case: dict[str, Any], method: str | None, plot: Path | None
) -> dict[str, Any]:
    """Simulate and plot, as asked, and return what the simulation adds to the answer."""
    setting, imbalance, time = case["setting"], case["imbalance"], case["time"]
    horizon = max(1.0, 2 * (time or 0), 2 * (relay.delay + relay.inherent_delay))
    simulated = own = None
    added = {}
    if method:
        from relaysmith.analysis.islanding.simulation import SimulatedRelay

        simulated = SimulatedRelay(relay, setting, method, horizon)
        own = simulated.with_own_delay()
        possible = imbalance is not None and imbalance <= 1
        added["simulation"] = {
            "time": simulated.time(imbalance) if possible else None,
            "imbalance": simulated.imbalance(time) if time else None,
            "inherent_delay": own.inherent_delay,
            "horizon": horizon,
            "design": "frequency-relay",
            "settings": simulated.settings,
        }
    if plot:
        from relaysmith.plots.islanding import plot_performance

        plot_performance(plot, relay, setting, (imbalance, time), horizon, simulated)
    return added


def _describe(relay: "Relay", answer: dict[str, Any]) -> str:
    def shown(value: float | None, unit: str) -> str:
        return "none" if value is None else f"{value:.4g} {unit}"

    formula = "empirical" if relay.island.exponent else "analytic"
    lines = [
        f"{relay.title} relay, {formula} formula, inherent delay {relay.inherent_delay:g} s",
        f"  setting    {shown(answer['setting'], relay.unit)}",
        f"  imbalance  {shown(answer['imbalance'], 'pu')}",
        f"  time       {shown(answer['time'], 's')}",
    ]
    if answer["reason"]:
        never = "never trips" if answer["time"] is None else "never trips in that time"
        lines.append(f"The relay {never}: {answer['reason']}.")
    if simulation := answer.get("simulation"):
        lines.append(f"Simulated relay, inherent delay {simulation['inherent_delay']:.3f} s")
        lines.append(
            f"  design     {simulation['design']}, with that element only; not its defaults"
        )
        lines.append(f"  set as     {_as_options(simulation['settings'])}")
        if answer["time"] is not None:
            lines.append(f"  imbalance  {shown(simulation['imbalance'], 'pu')}, for that time")
        if answer["imbalance"] is not None and answer["imbalance"] <= 1:
            taken = shown(simulation["time"], "s")
            if simulation["time"] is None:
                taken = f"no trip in {simulation['horizon']:g} s"
            lines.append(f"  time       {taken}, at that imbalance")
    return "\n".join(lines)


def _as_options(settings: dict[str, Any]) -> str:
    """As `relaysmith frequency-relay` takes them, quoted for a shell."""
    words = (f"{name}={'none' if value is None else value}" for name, value in settings.items())
    return " ".join(f"--set {shlex.quote(word.replace(' ', ''))}" for word in words)

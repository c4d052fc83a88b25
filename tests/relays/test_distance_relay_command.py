import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from relaygen import build
from relaymodel.plants import TransmissionLine
from relaysmith.analysis.distance.sampling import at_relay_rate
from relaysmith.analysis.wiring import choose_inputs
from relaysmith.records import Record, read_record, waveforms, write_record

EXAMPLE = Path(__file__).parents[2] / "examples" / "distance-relay.toml"
RATE, START = 1920, 0.1
KNEE = 60e3  # amp-samples
ZONES = "[[zone]]\nreach = 0.8\ndelay = 0\n[[zone]]\nreach = 1.2\ndelay = 0.3\n"


def smallest(hertz=60, volts=138e3, km=80, z1=0.12 + 0.49j, z0=0.36 + 1.62j, line=""):
    return (
        f"nominal_frequency = {hertz}\nnominal_voltage = {volts}\n[line]\nlength_km = {km}\n"
        f"r1 = {z1.real}\nx1 = {z1.imag}\nr0 = {z0.real}\nx0 = {z0.imag}\n{line}\n{ZONES}"
    )


def simulate(seconds=0.5, rate=RATE, fault=True, swinging=False, end="near", **plant):
    started = np.arange(round(seconds * rate)) >= round(START * rate)
    ends = build(TransmissionLine(rate, **plant)).run(started & fault, started & swinging)
    seen = getattr(ends, end)
    names = ["VA", "VB", "VC", "IA", "IB", "IC", "IN2"]
    return dict(zip(names, [*seen.voltage, *seen.current, seen.parallel], strict=True))


def rose(result, bit):
    return [event["time"] for event in result["events"] if event["bit"] == bit and event["state"]]


@pytest.fixture
def files(tmp_path):
    def write(columns, settings=None, rate=RATE):
        write_record(Record.from_arrays(rate, columns), tmp_path / "fault.csv")
        (tmp_path / "relay.toml").write_text(smallest() if settings is None else settings)
        return tmp_path / "fault.csv", "--settings", tmp_path / "relay.toml"

    return write


@pytest.fixture
def relay(cli, files):
    def run(columns, settings=None, *options, rate=RATE):
        done = cli("distance", *files(columns, settings, rate), "--json", *options)
        assert done.status == 0, done.err
        return json.loads(done.out)

    return run


@pytest.mark.parametrize("kind", ["BG", "CA", "ABG", "ABC"])
def test_a_fault_is_typed_tripped_and_located(relay, kind):
    result = relay(simulate(0.2, fault_type=kind, position=0.4))
    assert (result["fault_type"], result["zone"], result["tripped_by"]) == (kind, 1, "z1_trip")
    assert START < result["trip_time"] < START + 0.5 / 60
    assert result["distance_km"] == pytest.approx(32, rel=0.01)
    assert result["reactance"] == pytest.approx(32 * 0.49, rel=0.01)


def test_a_fault_that_cannot_be_located_says_why(relay, cli, files):
    columns = simulate(0.2, fault_type="BC", position=0.4)
    brief = {name: wave[: round((START + 0.02) * RATE)] for name, wave in columns.items()}
    result = relay(brief)
    assert (result["fault_type"], result["distance_km"]) == ("BC", None)
    assert result["not_located"] == "too brief"
    assert "BC fault (not located: too brief)" in cli("distance", *files(brief)).out


def test_zone_2_waits_for_its_timer(relay):
    result = relay(simulate(position=0.95))
    assert result["zone"] == 2
    assert result["trip_time"] == pytest.approx(START + 0.31, abs=0.01)


def test_a_later_fault_is_not_credited_to_the_first(relay):
    first, second = simulate(0.2, position=0.95), simulate(0.2, fault_type="BC")
    load = simulate(0.3, fault=False)
    result = relay({name: np.r_[first[name], load[name], second[name]] for name in load})
    assert (result["fault_type"], result["zone"], result["trip_time"]) == ("AG", 2, None)
    assert rose(result, "trip")[0] == pytest.approx(0.605, abs=0.005)


@pytest.mark.parametrize("kind", ["AG", "BC", "CAG", "ABC"])
def test_no_trip_for_a_reverse_fault(relay, kind):
    result = relay(simulate(0.6, fault_type=kind, place="near-bus"))
    assert (result["zone"], rose(result, "trip")) == (None, [])
    assert rose(result, "reverse")


def test_heavy_load_is_metered_and_nothing_else(relay):
    columns = simulate(fault=False, load_angle=55)
    result = relay(columns)
    assert (result["fault_type"], result["events"]) == (None, [])
    watts = np.mean(sum(columns[f"V{p}"] * columns[f"I{p}"] for p in "ABC"))
    assert result["metering"]["active"] == pytest.approx(watts, rel=1e-3)
    assert result["metering"]["frequency"] == pytest.approx(60, abs=0.01)


@pytest.mark.parametrize("lost", ["A", "BC", "ABC"])
def test_a_lost_vt_alarms_and_does_not_trip(relay, lost):
    columns = simulate(0.6, fault=False, load_angle=25)
    for phase in lost:
        columns[f"V{phase}"][200:] = 0
    result = relay(columns)
    assert (result["fault_type"], rose(result, "trip")) == (None, [])
    assert rose(result, "vt_alarm")


def test_a_stable_swing_trips_only_if_it_is_not_blocked(relay):
    columns = simulate(1.3, fault=False, swinging=True, swing=135)
    result = relay(columns)
    assert (result["fault_type"], rose(result, "trip"), result["pole_slips"]) == (None, [], [])
    assert rose(relay(columns, smallest() + "[swing]\nblocks = []"), "trip")


@pytest.mark.parametrize("source", [0.3 + 3j, 0.7 + 9j, 1 + 18j])
def test_out_of_step_trips_only_when_set(relay, source):
    columns = simulate(1.6, fault=False, swinging=True, swing=0, slip=1.5, near_z1=source)
    result = relay(columns)
    opposed = START + (168 / 360 + np.arange(2)) / 1.5
    assert result["pole_slips"] == pytest.approx(opposed + 0.07, abs=0.05)
    assert result["trip_time"] is None
    tripping = relay(columns, smallest() + "[swing]\nslips = 2")
    assert (tripping["tripped_by"], tripping["trip_time"]) == (
        "out_of_step",
        result["pole_slips"][1],
    )


@pytest.mark.parametrize("load_angle", [-15, 0, 3, 12])
def test_ground_overcurrent_backs_up_a_resistive_fault(relay, load_angle):
    columns = simulate(resistance=120, load_angle=load_angle)
    assert relay(columns)["trip_time"] is None
    element = '[ground_overcurrent]\nsetting = 100\ncurve = "definite"\ndial = 0.2'
    result = relay(columns, smallest() + element)
    assert (result["fault_type"], result["tripped_by"]) == ("AG", "ground_oc_trip")
    assert result["trip_time"] == pytest.approx(START + 0.21, abs=0.01)


def test_a_permissive_signal_speeds_up_an_end_zone_fault(relay):
    far = relay(simulate(position=0.95, end="far"), EXAMPLE.read_text())
    arrives = rose(far, "send")[0] + 0.02
    columns = simulate(position=0.95) | {"receive": np.arange(RATE // 2) / RATE >= arrives}
    near = relay(columns, EXAMPLE.read_text())
    assert (near["zone"], near["tripped_by"]) == (2, "logic")
    assert near["trip_time"] == pytest.approx(arrives, abs=1.01 / RATE)


def test_an_inverted_contact_raises_the_trip_circuit_alarm(relay):
    columns = simulate(0.6, fault=False) | {"TCS": np.arange(1152) < 192}
    result = relay(columns, smallest() + '[inputs]\ntrip_circuit_open = "not TCS"')
    assert rose(result, "trip_circuit_alarm") == pytest.approx([0.5], abs=0.002)


def test_the_parallel_channel_corrects_the_distance(relay):
    columns = simulate(0.2, position=0.7, mutual=0.24 + 0.95j)
    coupled = smallest(line="r0m = 0.24\nx0m = 0.95") + '[inputs]\nparallel = "IN2"'
    assert relay(columns, coupled)["distance_km"] == pytest.approx(56, rel=0.01)
    assert relay(columns)["distance_km"] != pytest.approx(56, rel=0.02)


def behind_a_core(knee):
    """An ideal one: it passes nothing beyond its knee."""
    columns, flux = simulate(0.25, position=0.3), 0.0
    for k, amps in enumerate(columns["IA"]):
        passed = np.clip(flux + amps, -knee, knee) - flux
        columns["IA"][k], flux = passed, flux + passed
    return columns


def test_a_ct_that_saturates_too_early_to_repair_is_called_unreliable(relay):
    settings = smallest() + "[ct_correction]"
    assert rose(relay(behind_a_core(KNEE / 12), settings), "ct_unreliable")
    assert not rose(relay(behind_a_core(np.inf), settings), "ct_unreliable")


def test_a_ct_whose_knee_is_out_of_reach_is_not_corrected(relay):
    known = "[ct_correction]\nratio = 160\nknee_voltage = 9000\nburden_r = 1\nburden_x = 0.1"
    assert not rose(relay(behind_a_core(KNEE), smallest() + known), "ct_saturated")


def test_the_ct_corrector_restores_the_location(relay):
    columns = behind_a_core(KNEE)
    raw, mended = relay(columns), relay(columns, smallest() + "[ct_correction]")
    assert rose(mended, "ct_saturated")
    assert abs(mended["distance_km"] - 24) < abs(raw["distance_km"] - 24) / 3


@pytest.mark.parametrize("rate", [1200, 2000, 15360])
def test_other_rates_and_secondary_values(relay, rate):
    columns = simulate(0.2, rate, position=0.3, angle=90)
    secondary = {name: x / (1200 if name[0] == "V" else 160) for name, x in columns.items()}
    result = relay(secondary, smallest() + "[inputs]\nvt_ratio = 1200\nct_ratio = 160", rate=rate)
    assert START < result["trip_time"] < START + 0.6 / 60
    assert result["distance_km"] == pytest.approx(24, rel=0.01)


@pytest.mark.parametrize("rate", [1000, 2000, 9600])
def test_resampling_shows_nothing_ahead_of_a_step(rate):
    record = Record.from_arrays(rate, {"x": 1.0 * (np.arange(rate // 5) > rate // 10)})
    waves = at_relay_rate(waveforms(record, record.analog), RATE, 60)
    assert not waves.values[0][waves.time <= 0.1].any()
    assert waves.values[0][-1] == pytest.approx(1)


def test_resampling_takes_out_skew():
    time = np.arange(400) / 1200
    record = Record.from_arrays(1200, {"x": np.sin(100 * np.pi * (time + 4e-4))})
    waves = at_relay_rate(waveforms(record, [replace(record.analog[0], skew=4e-4)]), 1600, 50)
    assert waves.values[0] == pytest.approx(np.sin(100 * np.pi * waves.time), abs=1e-3)


def test_text_oscillography_and_plot(cli, files, tmp_path):
    columns, out, plot = simulate(0.2), tmp_path / "out.cfg", tmp_path / "out.png"
    done = cli("distance", *files(columns), "-o", out, "--plot", plot)
    assert "AG fault at 40.0 km" in done.out
    written = read_record(out)
    channels = {channel.name: channel.values for channel in written.channels}
    assert channels["IA"] == pytest.approx(columns["IA"], abs=0.01)
    assert written.time[channels["z1_trip"].argmax()] == pytest.approx(written.trigger, abs=1e-5)
    assert plot.stat().st_size > 0


def test_a_bad_record_costs_only_its_own_line(cli, files, tmp_path):
    good, *settings = files(simulate(0.2))
    (tmp_path / "bad.csv").write_text("time,x\n0,1\n1,2\n")
    records = good, tmp_path / "bad.csv", tmp_path / "absent.cfg", good
    done = cli("distance", *records, *settings, "--json")
    lines = [json.loads(line) for line in done.out.splitlines()]
    assert (done.status, ["error" in line for line in lines]) == (2, [False, True, True, False])
    assert lines[0] == lines[3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\n" + smallest(), "upgrade"),
        ("", "nominal_voltage: is missing"),
        (smallest(hertz=50), "the settings are for 50 Hz"),
        (smallest().replace("0.8", "80"), "zone[1].reach"),
        (smallest() + ZONES * 2, "the file sets 6"),
        (smallest() + "resistance = 20", "quadrilateral"),
        (smallest() + "[undervoltage]\nsetting = 1.1\ndelay = 1", "undervoltage.setting"),
        (smallest() + '[logic]\ntrip = "z1_trp"', "z1_trip"),
        (smallest() + '[inputs]\nreceive = "RX"', "no channel 'RX'"),
    ],
)
def test_bad_settings(cli, files, text, message):
    done = cli("distance", *files(simulate(0.2), text))
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_a_frequency_that_the_settings_give_draws_no_note(cli, files):
    assert "from the signal" not in cli("distance", *files(simulate(0.2))).err
    unset = smallest().removeprefix("nominal_frequency = 60")
    assert "from the signal" in cli("distance", *files(simulate(0.2), unset)).err


@pytest.mark.parametrize("command", [["distance"], ["run", "distance-relay"]])
def test_an_equation_error_names_the_file(cli, files, tmp_path, command):
    given = files(simulate(0.2), smallest() + '[logic]\ntrip = "z1_trp"')
    done = cli(*command, *given, "-o", tmp_path / "out.csv")
    assert "relay.toml: logic equation 'trip'" in done.err


@pytest.mark.parametrize("channels", [0, 6])
def test_run_leaves_the_parallel_input_at_zero(cli, files, tmp_path, channels):
    options = [word for n in range(channels) for word in ("--channel", n + 1)]
    out = tmp_path / "out.csv"
    done = cli("run", "distance-relay", *files(simulate(0.2)), *options, "-o", out)
    assert "parallel = 0" in done.err
    assert next(c for c in read_record(out).channels if c.name == "trip").values[-1]


def test_one_voltage_is_wired_from_the_first_set():
    wave = np.sin(np.arange(64))
    names = [f"{bus} V{phase}" for bus in ("North", "South") for phase in "ABC"]
    record = Record.from_arrays(RATE, dict.fromkeys(names, wave))
    wiring = choose_inputs(record, {"voltage": np.dtype("f4")}, None)
    assert wiring.note == "inputs: voltage = North VA"


def test_the_pole_slips_of_a_field_record(cli, public_records, tmp_path):
    (tmp_path / "relay.toml").write_text(smallest(50, 110e3, 50, 0.2 + 0.4j, 0.35 + 1.3j))
    channels = [word for number in (1, 2, 3, 36, 37, 38) for word in ("--channel", number)]
    record = public_records / "wisp-comtrade" / "2.cfg"
    done = cli("distance", record, *channels, "--settings", tmp_path / "relay.toml", "--json")
    result = json.loads(done.out)
    assert any(1.4 < time < 2.1 for time in result["pole_slips"])
    assert result["trip_time"] is None

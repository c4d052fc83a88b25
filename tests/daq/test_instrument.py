"""The model is strict, and each of its switches does change what it says."""

import pytest

from daq.rig import World
from relayhil.virtual.daq import Quirks


def converse(script, quirks=None, **options):
    """The last reply. A number lets that many seconds pass."""
    world = World(lambda _, times: 0 * times + 12768 * 10 / 32768, quirks, **options)
    for line in script.split("|"):
        if line[0].isdigit():
            world.advance(float(line))
        else:
            reply = world.model.handle(line.encode() + b"\n")
    return reply


SAMPLE = b"\xe0\x31"
TWO_BLOCKS = "ROUT:SCAN (@101,102)|WAV:POIN 2|RUN|0.0045|WAV:DATA?"


@pytest.mark.parametrize(
    ("switch", "script", "off", "on"),
    [
        ("newline_after_block", "WAV:DATA?", b"#800000000", b"#800000000\n"),
        ("block_counts_all_channels", TWO_BLOCKS, SAMPLE * 4, b"04" + SAMPLE * 2),
        ("read_returns_all_blocks", TWO_BLOCKS, b"08" + SAMPLE * 4, SAMPLE * 8),
        ("empty_read_is_silent", "WAV:DATA?|SYST:ERR?", b'No error"\n', b'stale"\n'),
        ("overflow_discards_data", "WAV:POIN 1|RUN|1|WAV:DATA?", SAMPLE, b"#800000000"),
        ("clamps_excess_rate", "ACQ:SRAT 600000|ACQ:SRAT?", b"1000\n", b"500000\n"),
        ("ignores_settings_while_running", "RUN|ACQ:SRAT 5|SYST:ERR?", b'ict"\n', b'error"\n'),
        ("terse_replies", "ROUT:SCAN (@101,102)|ROUT:SCAN?", b"(@101:102)\n", b"101,102\n"),
        ("keysight_identity", "*IDN?", b"0\n", b"\0\n"),
        (
            "vendor_error_codes",
            "X|SYST:ERR?",
            b'-113,"Undefined header"\n',
            b'+1113,"Undefined header"\n',
        ),
        ("has_analog_outputs", "SOUR:VOLT 1,(@201)|SYST:ERR?", b'header"\n', b'error"\n'),
    ],
)
def test_switches(switch, script, off, on):
    assert converse(script, memory=100).endswith(off)
    assert converse(script, Quirks(**{switch: True}), memory=100).endswith(on)


@pytest.mark.parametrize(
    ("script", "code"),
    [
        ("*rst;*cls|acquire:srate 2000|ROUTe:CHANnel:RANGe 5, (@101:103,110)", 0),
        ("TRIG:DTRIG:POL POS", -113),
        ("ROUT:ENAB ON,(@101)", -113),
        ("ROUT:CHAN:RANG 5", -109),
        ("ROUT:CHAN:RANG 3,(@101)", -224),
        ("ROUT:SCAN 101", -102),
        ("ROUT:SCAN (@117)", -224),
        ("ACQ:SRAT fast", -104),
        ("ACQ:SRAT 500000|ROUT:SCAN (@101,102)", -221),
        ("ACQ:POIN 8000000|ROUT:SCAN (@101,102)", -221),
        ("TRIG:SOUR EXTD|TRIG:TYP PRE|RUN", -221),
        ("STOP 1", -108),
        ("X|*RST", -113),
        ("X|" * 25 + "SYST:ERR?|" * 18 + "SYST:ERR?", -350),
    ],
)
def test_refusals(script, code):
    assert int(converse(script + "|SYST:ERR?").split(b",")[0]) == code


def test_noise_depends_on_the_seed_and_not_on_how_time_passes():
    whole = converse("DIG|0.6|WAV:DATA?", noise=0.01)
    assert len(whole) == 1010
    assert converse("DIG|0.1234|0.0001|0.5|WAV:DATA?", noise=0.01) == whole
    assert converse("DIG|0.6|WAV:DATA?", noise=0.01, seed=1) != whole

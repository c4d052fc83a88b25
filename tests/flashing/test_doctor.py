import sys

import pytest
from serial.tools.list_ports_common import ListPortInfo

from relayhil.bench import doctor


@pytest.fixture(autouse=True)
def bare_machine(monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "comports", list)
    monkeypatch.setattr(doctor, "_USB_DEVICES", tmp_path / "usb")
    monkeypatch.setenv("COLUMNS", "1000")


def test_missing_hardware_tools_come_with_a_remedy_and_are_no_failure(cli, monkeypatch):
    monkeypatch.setattr("serial.serial_for_url", pytest.fail)
    monkeypatch.setattr("pyvisa.ResourceManager", pytest.fail)
    result = cli("doctor")
    assert result.status == 0
    assert all(remedy in result.out for remedy in ("C2000-CGT", "UNIFLASH", "RS-232"))


def test_no_host_compiler_is_a_failure(cli, monkeypatch):
    monkeypatch.setenv("RELAYSMITH_CXX", "no-such-compiler")
    result = cli("doctor")
    assert result.status == 1
    assert "FAILED  C++ compiler" in result.out


@pytest.mark.skipif(sys.platform != "linux", reason="Linux's permissions and device list")
def test_a_barred_port_and_an_unstarted_daq(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(doctor, "comports", lambda: [ListPortInfo(str(tmp_path / "ttyUSB0"))])
    device = tmp_path / "usb" / "1-1"
    device.mkdir(parents=True)
    for name, text in {
        "idVendor": "0957",
        "idProduct": "abcd",
        "busnum": "1",
        "devnum": "2",
    }.items():
        (device / name).write_text(text + "\n")
    out = cli("doctor").out
    assert all(words in out for words in ("usermod -aG dialout", "0957:abcd", "Windows software"))


def test_a_bench_is_identified_and_swapped_ports_are_caught(cli, write):
    from relayhil.virtual import VirtualBench
    from relaymodel.designs import Corrector, Simulator

    with VirtualBench(Simulator(), Corrector()) as bench:

        def examine(simulator, corrector):
            text = (
                f'simulator.port = "{simulator}"\ncorrector.port = "{corrector}"\n'
                f'daq.resource = "{bench.daq_resource}"\n'
            )
            return cli("doctor", "--bench", write(text.encode(), "bench.toml"))

        right = examine(bench.simulator_port, bench.corrector_port)
        swapped = examine(bench.corrector_port, bench.simulator_port)
    assert (right.status, swapped.status) == (0, 1)
    assert "ok      corrector" in right.out
    assert "swapped" in swapped.out
    assert "ok      DAQ " in swapped.out

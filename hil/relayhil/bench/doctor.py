"""The checks behind `relaysmith doctor`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports

from relaygen.host.toolchain import find_compiler
from relayhil.bench.config import BenchConfig, BoardConfig, DaqConfig
from relayhil.errors import BenchError
from relayhil.flashing.tools import CL2000, DSLITE
from relaymodel.errors import RelaysmithError

_USB_DEVICES = Path("/sys/bus/usb/devices")
_KEYSIGHT, _U2354A = "0957", "1218"
_UDEV_RULE = f'SUBSYSTEMS=="usb", ATTRS{{idVendor}}=="{_KEYSIGHT}", MODE="0660", GROUP="plugdev"'
_LINUX_START_UP = (
    "After power-up, a DAQ of this series may not answer on Linux until Keysight's Windows "
    "software has started it. No remedy is known but to start it there and keep it powered, "
    "or to run the bench on Windows."
)


class State(StrEnum):
    OK = "ok"
    MISSING = "missing"  # only real hardware needs it
    FAILED = "FAILED"


class Finding(NamedTuple):
    state: State
    subject: str
    detail: str


def check_machine() -> Iterator[Finding]:
    """Looks at files and libraries only; opens no port and no instrument."""
    yield _attempt("C++ compiler", lambda: " ".join(find_compiler().command), State.FAILED)
    yield _attempt("cl2000", lambda: str(CL2000.find()), State.MISSING)
    yield _attempt("DSLite (JTAG)", lambda: str(DSLITE.find()), State.MISSING)
    yield from _serial_ports()
    yield _attempt("VISA for USB", _visa_back_end, State.MISSING)
    if sys.platform == "linux":
        yield _attempt("DAQ on USB", _daq_on_usb, State.MISSING)


def check_bench(config: BenchConfig) -> Iterator[Finding]:
    """Each instrument on its own, so that one fault does not hide the others."""
    yield _attempt("simulator", lambda: _identify_board(config.simulator, "simulator"))
    yield _attempt("corrector", lambda: _identify_board(config.corrector, "corrector"))
    yield _attempt("DAQ", lambda: _identify_daq(config.daq))


def _attempt(subject: str, check: Callable[[], str], otherwise: State = State.FAILED) -> Finding:
    try:
        return Finding(State.OK, subject, check())
    except RelaysmithError as error:
        return Finding(otherwise, subject, str(error))


def _serial_ports() -> Iterator[Finding]:
    ports = sorted(comports())
    if not ports:
        remedy = (
            "none found. Each board needs an RS-232 adapter on P12; its USB port has no serial."
        )
        yield Finding(State.MISSING, "serial port", remedy)
    for port in ports:
        if sys.platform == "win32" or os.access(port.device, os.R_OK | os.W_OK):
            yield Finding(State.OK, "serial port", f"{port.device} ({port.description})")
        else:
            group = "dialout"
            with suppress(KeyError, OSError):
                group = Path(port.device).group()
            remedy = f"Run `sudo usermod -aG {group} $USER` and log in again."
            yield Finding(State.MISSING, "serial port", f"no access to {port.device}. {remedy}")


def _visa_back_end() -> str:
    from pyvisa.ctwrapper.highlevel import IVIVisaLibrary

    if paths := IVIVisaLibrary.get_library_paths():
        return f'{paths[0]}; choose it with library = "" in the bench file'
    try:
        libusb = import_module("usb.backend.libusb1").get_backend()
    except ImportError:
        libusb = None
    if libusb is None:
        raise BenchError("Install Keysight IO Libraries (best on Windows) or libusb 1.0.")
    return "pyvisa-py with PyUSB and libusb"


def _daq_on_usb() -> str:
    """From what Linux has already recorded of the devices."""
    others = []
    for vendor in sorted(_USB_DEVICES.glob("*/idVendor")):
        with suppress(OSError, ValueError):  # unplugged meanwhile
            if vendor.read_text().strip() != _KEYSIGHT:
                continue
            product, bus, number = (
                vendor.with_name(name).read_text().strip()
                for name in ("idProduct", "busnum", "devnum")
            )
            if product != _U2354A:
                others.append(f"{_KEYSIGHT}:{product}")
                continue
            node = f"/dev/bus/usb/{int(bus):03}/{int(number):03}"
            if not os.access(node, os.R_OK | os.W_OK):
                raise BenchError(
                    f"no access to the U2354A at {node}. Put `{_UDEV_RULE}` in "
                    "/etc/udev/rules.d/60-keysight.rules, join that group and plug it in again."
                )
            return f"U2354A at {node}. {_LINUX_START_UP}"
    seen = f", only Keysight's {', '.join(others)}" if others else ""
    raise BenchError(f"no U2354A ({_KEYSIGHT}:{_U2354A}){seen}. {_LINUX_START_UP}")


def _identify_board(config: BoardConfig, role: str) -> str:
    from relayhil.bench.locking import locked
    from relayhil.boards import CorrectorBoard, SimulatorBoard

    kind = SimulatorBoard if role == "simulator" else CorrectorBoard
    with locked(config.port), kind(**config.model_dump()) as board:
        identity = board.identify()
    if identity.role not in (role, "test-set" if role == "simulator" else "relay"):
        raise BenchError(f"{config.port} is the {identity.role}. Are the two ports swapped?")
    return (
        f"{config.port}: {identity.design} at {identity.rate:g} Hz, hash {identity.design_hash}, "
        f"protocol {identity.protocol}{', virtual' if identity.virtual else ''}"
    )


def _identify_daq(config: DaqConfig) -> str:
    from relayhil.bench.locking import locked
    from relayhil.daq import U2354A

    with locked(config.resource), U2354A(config.resource, config.library, config.timeout) as daq:
        return f"{config.resource}: {daq.identity}"

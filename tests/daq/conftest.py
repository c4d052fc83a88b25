from contextlib import ExitStack

import pytest

from daq.rig import UsbSession, on_socket
from relayhil.daq import U2354A


@pytest.fixture(params=["socket", "usb"])
def connect(request, monkeypatch):
    """Opens the driver on a World, once through real PyVISA and once on the USB mock."""
    with ExitStack() as stack:

        def open_driver(world, **options):
            if request.param == "socket":
                resource = stack.enter_context(on_socket(world))
            else:
                resource = "USB0::0x0957::0x1218::MOCK::INSTR"
                monkeypatch.setattr("pyvisa.ResourceManager", lambda library: UsbSession(world))
            return stack.enter_context(U2354A(resource, **options))

        yield open_driver

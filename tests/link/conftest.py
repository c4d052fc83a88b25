import pytest

from link import rig
from relaymodel.designs import Corrector, Simulator


def _rig(block, role):
    @pytest.fixture
    def fixture():
        port = rig.Rig(rig.build(block(), role))
        yield port
        port.stop()

    return fixture


simulator_rig = _rig(Simulator, "simulator")
corrector_rig = _rig(Corrector, "corrector")
everything_rig = _rig(rig.Everything, "corrector")

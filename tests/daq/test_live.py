import numpy as np
import pytest

from daq.rig import World
from relaygen import build
from relayhil.bench.config import Scaling
from relayhil.bench.live import correct_live, join
from relayhil.errors import BenchError
from relaymodel.designs import Corrector, Simulator

RATE = 20_000


@pytest.fixture(scope="module")
def fault():
    return build(Simulator(RATE, 60, 8.0, 0.0, 1.3 + 0.4j)).run(np.arange(4000) > 1500)


def test_the_result_is_that_of_one_offline_run_whatever_the_block_size(connect, fault):
    def volts(channel, times):
        amps = fault.secondary if channel == 102 else fault.ratio
        return 2.048 + 0.008 * np.interp(times * RATE, np.arange(amps.size), amps)

    corrector, results = build(Corrector(RATE, pickup=7.5)), []
    for block in (7, 333, 4000):
        daq = connect(World(volts, noise=0.001))
        daq.configure([101, 102], RATE)
        results.append(
            join(list(correct_live(daq, corrector, 102, Scaling(), block=block, points=3500)))
        )

    ratio, secondary = results[0].amps
    offline = build(Corrector(RATE, pickup=7.5)).run(secondary)
    for result in results:
        np.testing.assert_array_equal(result.outputs["current"], offline.current)
        np.testing.assert_array_equal(result.outputs["saturated"], offline.saturated)
    np.testing.assert_allclose(ratio, fault.ratio[:3500], atol=0.7)
    assert np.std(offline.current - ratio) < np.std(secondary - ratio) / 3


def test_refuses_a_channel_that_is_not_scanned(connect):
    daq = connect(World())
    daq.configure([101], RATE)
    with pytest.raises(BenchError, match="102 is not in the DAQ's scan list"):
        next(correct_live(daq, build(Corrector()), 102, Scaling()))

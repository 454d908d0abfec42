"""Zephyr's link layer on the virtual nRF52832, read with bleak through our central."""

import pytest

from tests.air.stacks import listening, on_the_air
from tests.air.zephyr import NAME, ZephyrWatch


@pytest.fixture
def zephyr():
    with on_the_air("zephyr-hci-uart") as (board, air):
        yield ZephyrWatch(board, air), air


def test_a_connection_loses_no_notification(zephyr):
    watch, air = zephyr
    with listening(air, NAME) as monitor:
        air.radio.clock.sleep(60.5)
        assert [reading.bpm for reading in monitor.readings] == watch.sent
        assert (len(watch.sent), monitor.outages, monitor.body_location) == (60, 0, "wrist")

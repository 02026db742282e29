from contextlib import closing
from random import Random
from unittest.mock import patch

import pytest

from optimizer.colgen.network_cache import NetworkCache
from optimizer.core.run import Run
from optimizer.parallel.memory import Allowance
from optimizer.settings import Settings
from rave.machine import Machine
from support.contracts import contract_data
from support.patterns import patterns

PEOPLE = 6


def networks_within(room):
    machine = Machine(patterns()[0], contract_data(Random(3), 120, days=30, people=PEOPLE, alike=True))
    run = Run(machine, Settings(iterations=1, threads=1))
    with closing(run.workers), patch.object(Run, "allowance", Allowance(networks=room)):
        run.prepare()
        return NetworkCache(run).of(range(PEOPLE))


@pytest.mark.slow
def test_networks_that_do_not_fit_are_narrowed_and_only_then_given_up():
    whole = networks_within(10**9)
    assert not any(built.relaxed for built in whole)
    room = PEOPLE * whole[0].network.nbytes // 2
    narrow = networks_within(room)
    assert sum(built.network.nbytes for built in narrow) <= room
    assert all(built.relaxed and built.bounded for built in narrow)
    assert networks_within(100) is None

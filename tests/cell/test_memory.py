import gc
import weakref

import yawcast
from tests.support.cells import small


def test_a_run_leaves_none_of_its_machines_to_the_next():
    made = []

    class Watched(yawcast.Scheduler):
        def choose(self, frame):
            made.append(weakref.ref(self))

    gc.disable()
    try:
        yawcast.run(small(ue__arrival_rate=0, ue__initial_queue=0), Watched)
        assert made[0]() is None
    finally:
        gc.enable()

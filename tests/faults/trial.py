"""One seed's trial: a tiny cell, the faults that strike it, and what must hold afterwards."""

import random
from collections import Counter, defaultdict
from pathlib import Path

import yawcast
from bs_service.machine import BaseStation
from bs_service.results.tally import Tally
from bs_service.schedulers import SCHEDULERS
from bs_service.setup import RunOptions, bs_setup
from channel_emulator.machine import Emulator
from common.names import BS, EMULATOR
from common.protocol.events import DRIVER, Exit, FrameResult, Notice, Stop, Wake
from tests.faults.cells import CELLS, tiny_cell
from tests.faults.world import World, servers_of
from tests.support.cells import assert_conserved
from ue_agent.machine import UeAgent, UeSetup
from yawcast.cell.station import Inputs
from yawcast.own_schedulers import find_scheduler

FAULTS = ("kill", "restart", "freeze", "partition", "delay", "loss")
MODES = {"lockstep": {}, "paced": {"paced": True}, "realtime": {"realtime": True}}
# On both sides of a tick, the UEs' timeout and the 3 s after which a connection breaks.
_SPANS_S = (0.02, 0.3, 0.7, 1.6, 3.4)
_TIMEOUT_S = 1.0
_RECOVERY_S = 30.0


class Trial:
    """A seed draws the cell, the scheduler, the mode, the order of starting, and the faults.

    Half the runs have a fixed length, and must reach it. The others have none: once the faults are
    over they must come to a frame in which every living UE reports, and are then stopped.
    """

    def __init__(self, seed, folder, faults=FAULTS, mode=None, cells=CELLS, endless=False):
        self.seed, self.folder = seed, Path(folder)
        self.random = draw = random.Random(seed)
        self.mode = mode or draw.choice(list(MODES))
        self.kind = draw.choice(list(cells))
        self.scenario = tiny_cell(self.kind, 0 if endless else draw.choice([0, 0, 0, 2, 3, 4]))
        self.choice = find_scheduler(draw.choice([*SCHEDULERS, "rollout", "rollout", "priced"]))
        self.log = []
        self.struck = Counter()
        self.tallies = []  # one for each life of the BS
        self._inputs = Inputs.load(self.scenario)
        self._ues = list(self.scenario.names)  # those not killed for good
        self._nodes = [BS, EMULATOR, *self._ues]
        # Long frames and slow links let a few dozen frames span the timeouts, at little cost.
        latency_s = self.scenario.timing.frame_s / (10 if self.mode == "realtime" else 4)
        self.world = World(self.folder, draw, latency_s, self._after_step)
        self.world.clock_error_s = {n: draw.choice([0, 0.05, -2, 3600]) for n in self._nodes}
        self.world.loses = self._loses
        self._steps, self.calm_at_s = 0, 0.0
        self._faults = defaultdict(list)  # by step
        # Faults come close together, so that many strike while the cell recovers from another.
        step = draw.randrange(1, 220)
        for _ in range(draw.randint(1, 5) if faults else 0):
            self._faults[step].append(draw.choice(faults))
            step += int(draw.expovariate(1 / 25))
        self._losing_until_s = self._loss_share = 0.0
        self._is_over = False

    def __str__(self):
        frames = self.scenario.timing.frames or "endless"
        return f"seed {self.seed}: {self.kind}, {self.choice.label}, {self.mode}, {frames} frames"

    def run(self):
        world = self.world
        for name in self._nodes:
            world.later(self.random.choice([0, 0, 0, 0.3, 1.2]), self.start, name)
        try:
            while not self._is_over:
                world.advance()
                waits = {p.name: p.machine.waiting_for() for p in self._overdue()}
                assert not waits, f"the run is stuck; its services wait for {waits}"
            end_s = world.now_s + 2 * max(_SPANS_S)
            while world.now_s < end_s and any(p.alive for p in world.processes.values()):
                world.advance()
            self._check_exits()
        finally:
            for process in world.processes.values():
                process.kill()
        self._check_results()
        outcome = yawcast.replay(self.folder)
        assert outcome, outcome
        return self

    def _overdue(self):
        if self.world.now_s < self.calm_at_s + _RECOVERY_S:
            return []
        return [process for process in self.world.processes.values() if process.alive]

    def _say(self, text):
        self.log.append(f"{self.world.now_s:7.3f} s, step {self._steps}: {text}")

    def start(self, name):
        if name == BS:
            options = RunOptions(
                scheduler=self.choice.label,
                seed=self.seed,
                run=len(self.tallies) + 1,
                timeout_s=_TIMEOUT_S,
                join_timeout_s=_TIMEOUT_S,
                **MODES[self.mode],
            )
            setup = bs_setup(self.scenario, self._inputs.traffic, options)
            machine = BaseStation(setup, self.choice.scheduler)
            self.tallies.append(Tally(setup, machine.dropped))
        elif name == EMULATOR:
            machine = Emulator(self._inputs.emulator)
        else:
            machine = UeAgent(UeSetup(name=name), self.choice.planners(name))
        self._say(f"{name} starts")
        self.world.start(machine)

    def _after_step(self, process, peer, message, outputs):
        self._steps += 1
        mistakes = {"illegal", "unexpected"} & set(process.machine.dropped)
        assert not mistakes, f"{process.name} took {message.type} from {peer} for {mistakes}"
        assert message.type != "finish" or not process.alive, f"{process.name} ignored finish"
        for receiver, output in outputs:
            if type(output) is Notice:
                self._say(f"{process.name} says: {output.text}")
            elif type(output) is Exit:
                assert not output.refused, output.refused
                self._is_over |= process.name == BS
            elif receiver == DRIVER and type(output) is not Wake:
                self._on_result(process, output)
        for fault in self._faults.pop(self._steps, ()):
            self.world.later(0, self._strike, fault, process.name)

    def _on_result(self, bs, result):
        tally = self.tallies[-1]
        if type(result) is not FrameResult:
            tally.add(result)
            return
        assert (result.frame, list(result.queue)) == (tally.frames, tally.queues()), "books differ"
        tally.add(result)
        capacity = self.scenario.queue.capacity_packets
        assert all(0 <= queue <= capacity for queue in tally.queues())
        names = self.scenario.names
        whole = all(result.gain[names.index(name)] is not None for name in self._ues)
        calm = not self._faults and self.world.now_s > self.calm_at_s
        if whole and calm and not self.scenario.timing.frames:
            self.world.later(0, bs.take, DRIVER, Stop())

    # Faults

    def _strike(self, fault, last_to_act, victim=None):
        draw, world = self.random, self.world
        name = victim or draw.choice([last_to_act, *self._nodes])
        process, seconds = world.processes.get(name), draw.choice(_SPANS_S)
        if self._is_over or not process or not process.alive:
            return
        peers = [n for n in self._nodes if n in servers_of(name) or name in servers_of(n)]
        peers = draw.choice([peers, [draw.choice(peers)]])
        if fault == "kill" and name in self._ues and len(self._ues) > 1:
            self._say(f"KILL {name}")
            self._ues.remove(name)
            process.kill()
        elif fault in ("kill", "restart"):  # No run can end without its servers and one UE.
            fault = "restart"
            self._say(f"RESTART {name} after {seconds} s")
            process.kill()
            world.later(seconds, self._start_again, name)
        elif fault == "freeze":
            self._say(f"FREEZE {name} for {seconds} s")
            process.freeze(seconds)
        elif fault == "partition":
            self._say(f"PARTITION {name} from {', '.join(peers)} for {seconds} s")
            world.partition([{name, peer} for peer in peers], seconds)
        elif fault == "delay":
            delay_s = draw.choice(_SPANS_S[:4])
            self._say(f"DELAY {name} to {', '.join(peers)} by {delay_s} s, for {seconds} s")
            for peer in peers:
                world.extra_delay_s[name, peer] = delay_s
                world.later(seconds, world.extra_delay_s.pop, (name, peer), None)
            seconds += delay_s
        else:
            self._loss_share = draw.choice([0.1, 0.3, 1])
            self._losing_until_s = world.now_s + min(seconds, 0.7)
            self._say(f"LOSE {self._loss_share:.0%} of messages for {min(seconds, 0.7)} s")
        self.struck[fault] += 1
        self.calm_at_s = max(self.calm_at_s, world.now_s + seconds)

    def _start_again(self, name):
        if not self._is_over:
            self.start(name)

    def _loses(self, sender, receiver, message):
        lost = self.world.now_s < self._losing_until_s and self.random.random() < self._loss_share
        if lost:
            self._say(f"lost: {message.type} from {sender} to {receiver}")
        return lost

    # What must hold

    def _check_exits(self):
        """A service that missed `finish` waits for the next BS, and must know that it does."""
        for process in self.world.processes.values():
            if process.awake and set(process.routes) >= set(servers_of(process.name)):
                assert process.machine.waiting_for(), f"{process.name} waits in silence"

    def _check_results(self):
        summaries = [tally.summary() for tally in self.tallies]
        for summary in summaries:
            assert_conserved(summary)
        last = summaries[-1]
        assert last["complete"] or not self.scenario.timing.frames
        warned = any("usual run" in warning for warning in last["warnings"])
        if self.mode != "realtime" and last["complete"] and not warned:
            unbroken = yawcast.run(self.scenario, self.choice.label, seed=self.seed).summary
            assert last["decisions_sha256"] == unbroken["decisions_sha256"], "decisions changed"

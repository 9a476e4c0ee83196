"""The emulator's state machine. It keeps nothing that a restart would lose."""

import operator
from dataclasses import dataclass
from itertools import repeat
from typing import TypeVar

import numpy as np

from channel_emulator.air import air_for
from channel_emulator.setup import EmulatorSetup
from channel_emulator.world import World
from common.errors import InputError
from common.names import BS, EMULATOR
from common.protocol.codec import PeerError
from common.protocol.machine import ANY_UE, Machine, ignore
from common.protocol.messages import (
    NEWEST_PROTOCOL,
    Attach,
    Attached,
    DeliveredSlots,
    Finish,
    Hello,
    Measurement,
    Ping,
    Refuse,
    Scsi,
    Sound,
    TransmitSlots,
)
from common.scenario.fingerprint import difference

_DRAW = "draw"
# In real time, coming frames are drawn this far into a frame, once its messages have passed.
_DRAW_AT = 0.45
_T = TypeVar("_T")


@dataclass(slots=True)
class _Sounded:
    asked: tuple[int, list[int], list[int]]  # the frame, each UE's beam, and the BS's for it
    gains: list[float]
    ues: list[int]  # that the BS named
    measurements: list[Measurement]  # by UE, named or not


class Emulator(Machine):
    """Stands for the air between the BS and the UEs.

    A BS attaches with a seed, from which the emulator builds its world. In each frame the BS asks
    for a sounding, and every UE gets a measurement; then the BS transmits, and hears what arrived.
    The BS names the frame and the beams each time, so a new emulator can take over at any step.
    """

    def __init__(self, setup: EmulatorSetup) -> None:
        super().__init__(EMULATOR, setup)
        setup.prepare()
        self._setup = setup
        self._scenario = setup.scenario
        self._names = setup.scenario.names
        self._link = setup.scenario.link
        self._air = air_for(setup.scenario)
        self._present: set[int] = set()
        self._world: World | None = None
        self._run = self._seed = 0
        self._frame = 0
        self._heard_s = 0.0
        self._sounded: _Sounded | None = None
        self._everyone = list(range(len(self._names)))
        self._ue_beams, self._bs_beams = setup.scenario.beam_counts
        self._delivered: DeliveredSlots | None = None
        self.timers[_DRAW] = self._draw_ahead
        self.handlers |= {
            (BS, Hello): ignore,
            (BS, Attach): self._on_attach,
            (BS, Sound): self._on_sound,
            (BS, TransmitSlots): self._on_transmit,
            (BS, Finish): self._on_finish,
            (ANY_UE, Hello): self._on_hello,
        }

    def waiting_for(self) -> str | None:
        return "a BS to connect" if self._world is None or self.now_s > self._heard_s + 2 else None

    def has_time(self) -> bool:
        """On the clock, the long wait is between frames. Otherwise it is for the UEs' reports."""
        frame_is_over = self._delivered is not None
        return frame_is_over if self.keeps_to_clock else not frame_is_over

    def _on_attach(self, _: str, attach: Attach) -> None:
        try:
            self._check_scenario(attach.scenario)
            self._setup.check_length(attach.frames)
            world = self._setup.world(attach.seed)
        except InputError as error:
            self.notice(f"Refused a BS: {error}")
            self.send(BS, Refuse(reason=str(error)))
            return
        self._world = world
        self._run, self._seed, self._heard_s = attach.run, attach.seed, self.now_s
        self.realtime, self.is_endless = attach.realtime, not attach.frames
        self.keeps_to_clock = attach.realtime or attach.paced
        self._enter(attach.frame)
        means, bests = self._coverage(world, attach.frames)
        self.send(
            BS,
            Attached(
                run=attach.run,
                files=self._setup.files,
                mean_packets=means,
                best_packets=bests,
                warnings=world.warnings(attach.frames),
                newest=NEWEST_PROTOCOL,
            ),
        )
        for ue in sorted(self._present):
            self._send_scsi(world, ue)

    def _coverage(self, world: World, frames: int) -> tuple[list[float], list[float]]:
        """Each UE's packets a frame at full power and mean gain: over the run, and at best."""
        link, means, bests = self._link, [], []
        for gains, best in world.typical_gains(frames):
            bits_per_hz = link.bits_per_hz(link.max_power_w, np.array([*gains, best]))
            packets = link.packets_per_bit_hz * bits_per_hz
            means.append(float(packets[:-1].mean()))
            bests.append(float(packets[-1]))
        return means, bests

    def _check_scenario(self, theirs: dict[str, str]) -> None:
        if found := difference(theirs, self._scenario.fingerprint()):
            raise InputError(
                f"The scenarios differ: {found}. Give both the same scenario and the same --set"
                " options."
            )

    def _on_hello(self, name: str, _: Hello) -> None:
        ue = self._names.index(name)
        self._present.add(ue)
        if self._world:
            self._send_scsi(self._world, ue)
        # After a restart, the BS can sound the cell before this UE has connected again.
        if self._sounded and ue in self._sounded.ues:
            self.send(name, self._sounded.measurements[ue])

    def _send_scsi(self, world: World, ue: int) -> None:
        read_at, yaw_rad, rate_rad_s, tilt = world.readings(self._frame).of(ue)
        briefing = world.briefing(self._frame, ue)
        scsi = Scsi(
            run=self._run,
            clusters=briefing.clusters,
            sensor_frame=read_at,
            yaw_rad=yaw_rad,
            yaw_rate_rad_s=rate_rad_s,
            tilt=tilt,
            equipment=briefing.equipment,
            update=briefing.update,
        )
        self.send(self._names[ue], scsi)

    def _on_sound(self, _: str, sound: Sound) -> None:
        frame, ues, by_ue = sound.frame, sound.ues, self._by_ue
        ue_beams, bs_beams = by_ue(ues, sound.ue_beams, 0), by_ue(ues, sound.bs_beams, 0)
        queues, listen_beams = by_ue(ues, sound.queues, 0), by_ue(ues, sound.listen_beams, 0)
        backoffs, rises = by_ue(ues, sound.backoffs, 1.0), by_ue(ues, sound.interference, 1.0)
        self._check_beams(ue_beams, bs_beams)
        if sound.listen_beams:
            self._check_beams(listen_beams, [0])
        world = self._world_at(frame)
        if self._sounded:
            raise PeerError("repeated")
        measured_at = max(frame - self._air.report_delay_frames, 0)
        gains = world.gains(measured_at, ue_beams, bs_beams)
        read_at, yaws_rad, rates_rad_s, tilts = world.readings(frame)
        updates = map(world.updates(frame, listen_beams).get, self._everyone)
        heard = map(operator.truediv, gains, rises) if sound.interference else gains
        # The columns follow the order of a measurement's fields.
        measurements = list(map(
            Measurement, repeat(self._run), repeat(frame), heard, queues, repeat(read_at),
            yaws_rad, rates_rad_s, tilts, ue_beams, bs_beams, updates, backoffs, rises,
        ))  # fmt: skip
        self._sounded = _Sounded((measured_at, ue_beams, bs_beams), gains, ues, measurements)
        names, present = self._names, self._present
        self._outputs += [(names[ue], measurements[ue]) for ue in ues if ue in present]
        if self.realtime:
            self.wake(_DRAW, self.now_s + _DRAW_AT * self._scenario.timing.frame_s)

    def _draw_ahead(self) -> None:
        if self._world:
            self._world.draw_ahead(self._frame)

    def _on_transmit(self, _: str, sent: TransmitSlots) -> None:
        frame, sounded = sent.frame, self._sounded
        beams = sent.ue_beams, sent.bs_beams
        if not sounded or sounded.asked[1:] != beams:  # Those of a sounding have been checked.
            self._check_beams(*(self._by_ue(self._everyone, some, 0) for some in beams))
        self._air.check(sent)
        world = self._world_at(frame)
        if self._delivered:
            if self.rules.repeats_requests:
                self.send(BS, self._delivered)  # The first answer may have been lost.
            raise PeerError("repeated")
        asked = frame, *beams
        gains = sounded.gains if sounded and sounded.asked == asked else world.gains(*asked)
        self._delivered = self._air.carry(sent, gains, world, self._seed)
        self._delivered.scene = world.scene(*asked)
        self.send(BS, self._delivered)

    def _by_ue(self, ues: list[int], values: list[_T] | None, usual: _T) -> list[_T]:
        """Return a value for every UE of the scenario, given those of `ues` or none."""
        if values is None:
            return [usual] * len(self._names)
        if len(values) != len(ues):
            raise PeerError("illegal")
        if ues == self._everyone:
            return values
        if max(ues, default=0) >= len(self._names):
            raise PeerError("illegal")
        named = dict(zip(ues, values, strict=True))
        return [named.get(ue, usual) for ue in self._everyone]

    def _check_beams(self, ue_beams: list[int], bs_beams: list[int]) -> None:
        if max(bs_beams) >= self._bs_beams or any(map(operator.ge, ue_beams, self._ue_beams)):
            raise PeerError("illegal")

    def _world_at(self, frame: int) -> World:
        if self._world is None:
            raise PeerError("unexpected")
        if frame < self._frame:
            raise PeerError("stale")
        if frame > self._frame:
            self._enter(frame)
        self._heard_s = self.now_s
        return self._world

    def _enter(self, frame: int) -> None:
        self._frame = frame
        self._sounded = self._delivered = None

    def _on_ping(self, peer: str, ping: Ping) -> None:
        self._heard_s = self.now_s
        super()._on_ping(peer, ping)

    def _on_finish(self, _: str, finish: Finish) -> None:
        for ue in sorted(self._present):
            self.send(self._names[ue], finish)
        self.stop()

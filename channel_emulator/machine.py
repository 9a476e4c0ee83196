"""The emulator's state machine. It keeps nothing that a restart would lose."""

from channel_emulator.coverage import coverage
from channel_emulator.rays import World
from channel_emulator.setup import EmulatorSetup
from common.errors import InputError
from common.names import BS, EMULATOR
from common.protocol.codec import PeerError
from common.protocol.machine import ANY_UE, Machine, ignore
from common.protocol.messages import (
    Attach,
    Attached,
    Delivered,
    Finish,
    Hello,
    Measurement,
    Ping,
    Refuse,
    Scsi,
    Sound,
    Transmit,
)
from common.radio.link import LinkBudget
from common.scenario.fingerprint import difference

_DRAW = "draw"
# In real time, coming frames are drawn this far into a frame, once its messages have passed.
_DRAW_AT = 0.45


class Emulator(Machine):
    def __init__(self, setup: EmulatorSetup) -> None:
        super().__init__(EMULATOR, setup)
        self._setup = setup
        self._scenario = setup.scenario
        self._names = setup.scenario.names
        self._link = LinkBudget.of(setup.scenario)
        self._present: set[int] = set()
        self._world: World | None = None
        self._run = 0
        self._frame = 0
        self._heard_s = 0.0
        self._measurements: dict[int, Measurement] | None = None
        self._beams: tuple[list[int], list[int]] = ([], [])
        self._transmitted = False
        self.timers[_DRAW] = self._draw_ahead
        self.handlers |= {
            (BS, Hello): ignore,
            (BS, Attach): self._on_attach,
            (BS, Sound): self._on_sound,
            (BS, Transmit): self._on_transmit,
            (BS, Finish): self._on_finish,
            (ANY_UE, Hello): self._on_hello,
        }

    def waiting_for(self) -> str | None:
        return "a BS to connect" if self._world is None or self.now_s > self._heard_s + 2 else None

    def between_frames(self) -> bool:
        return self._transmitted

    def _on_attach(self, _: str, attach: Attach) -> None:
        try:
            self._check_scenario(attach.scenario)
            self._setup.check_length(attach.frames)
        except InputError as error:
            self.notice(f"Refused a BS: {error}")
            self.send(BS, Refuse(reason=str(error)))
            return
        self._world = world = self._setup.world(attach.seed)
        self._run, self._heard_s = attach.run, self.now_s
        self.realtime = attach.realtime
        self._enter(attach.frame)
        means, bests = coverage(world, self._scenario, attach.frames)
        self.send(
            BS,
            Attached(
                run=attach.run, files=self._setup.files, mean_packets=means, best_packets=bests
            ),
        )
        for ue in sorted(self._present):
            self._send_scsi(world, ue)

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
        if self._measurements and ue in self._measurements:
            self.send(name, self._measurements[ue])

    def _send_scsi(self, world: World, ue: int) -> None:
        read_at, yaw_rad, rate_rad_s = world.reading(self._frame, ue)
        scsi = Scsi(
            run=self._run,
            clusters=world.bodies[ue].clusters,
            sensor_frame=read_at,
            yaw_rad=yaw_rad,
            yaw_rate_rad_s=rate_rad_s,
        )
        self.send(self._names[ue], scsi)

    def _on_sound(self, _: str, sound: Sound) -> None:
        if len(sound.queues) != len(sound.ues):
            raise PeerError("illegal")
        beams = self._all_beams(sound.ues, sound.ue_beams, sound.bs_beams)
        world = self._world_at(sound.frame)
        if self._measurements is not None:
            raise PeerError("repeated")
        gains = world.gains(sound.frame, *beams)
        self._beams, self._measurements = beams, {}
        for ue, queue in zip(sound.ues, sound.queues, strict=True):
            read_at, yaw_rad, rate_rad_s = world.reading(sound.frame, ue)
            self._measurements[ue] = measurement = Measurement(
                run=self._run,
                frame=sound.frame,
                gain=gains[ue],
                queue=queue,
                sensor_frame=read_at,
                yaw_rad=yaw_rad,
                yaw_rate_rad_s=rate_rad_s,
            )
            if ue in self._present:
                self.send(self._names[ue], measurement)
        if self.realtime:
            self.wake(_DRAW, self.now_s + _DRAW_AT * self._scenario.timing.frame_s)

    def _draw_ahead(self) -> None:
        if self._world:
            self._world.draw_ahead(self._frame)

    def _on_transmit(self, _: str, transmit: Transmit) -> None:
        ue = transmit.ue
        ue_beams, bs_beams = self._all_beams([ue], [transmit.ue_beam], [transmit.bs_beam])
        if transmit.power_w > self._link.max_power_w:
            raise PeerError("illegal")
        world = self._world_at(transmit.frame)
        if self._transmitted:
            raise PeerError("repeated")
        self._transmitted = True
        measured = self._measurements and self._measurements.get(ue)
        if measured and (self._beams[0][ue], self._beams[1][ue]) == (ue_beams[ue], bs_beams[ue]):
            gain = measured.gain
        else:
            gain = world.gains(transmit.frame, ue_beams, bs_beams)[ue]
        packets = min(transmit.packets, self._link.packets_carried(transmit.power_w, gain))
        delivered = Delivered(frame=transmit.frame, packets=packets)
        self.send(BS, delivered)
        if ue in self._present:
            self.send(self._names[ue], delivered)

    def _all_beams(
        self, ues: list[int], ue_beams: list[int], bs_beams: list[int]
    ) -> tuple[list[int], list[int]]:
        """A beam pair for every UE, with beam 0 for those not named."""
        radio, count = self._scenario.radio, len(self._names)
        if not len(ues) == len(ue_beams) == len(bs_beams):
            raise PeerError("illegal")
        at_ue, at_bs = [0] * count, [0] * count
        for ue, ue_beam, bs_beam in zip(ues, ue_beams, bs_beams, strict=True):
            if ue >= count or ue_beam >= radio.ue_antennas or bs_beam >= radio.bs_antennas:
                raise PeerError("illegal")
            at_ue[ue], at_bs[ue] = ue_beam, bs_beam
        return at_ue, at_bs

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
        self._frame, self._measurements, self._transmitted = frame, None, False

    def _on_ping(self, peer: str, ping: Ping) -> None:
        self._heard_s = self.now_s
        super()._on_ping(peer, ping)

    def _on_finish(self, _: str, finish: Finish) -> None:
        for ue in sorted(self._present):
            self.send(self._names[ue], finish)
        self.stop()

"""The BS's side of its link to the emulator, which survives restarts and lost messages."""

from bs_service.setup import BsSetup
from common.names import EMULATOR
from common.protocol.codec import PeerError
from common.protocol.machine import Machine
from common.protocol.messages import Attach, Attached, Ping, Sound, TransmitSlots

Request = Sound | TransmitSlots
_PATIENT_PINGS = 4


class EmulatorLink:
    """Holds the one request that is open, until its frame moves on.

    The emulator keeps nothing that a restart would lose, so recovery is to attach again and repeat
    that request. A ping at every tick shows whether the emulator is alive. That matters for the
    UEs too: their measurements come through it, so their silence means nothing while it is silent.
    """

    def __init__(self, setup: BsSetup, machine: Machine) -> None:
        self.attached: Attached | None = None
        self.request: Request | None = None
        self._setup, self._machine = setup, machine
        self._request_at_ping: Request | None = None
        self._pings_unanswered = 0

    @property
    def answered_last_ping(self) -> bool:
        return self.attached is not None and not self._pings_unanswered

    @property
    def seems_frozen(self) -> bool:
        return self._pings_unanswered > _PATIENT_PINGS

    def attach(self, frame: int) -> None:
        setup = self._setup
        attach = Attach(
            run=setup.options.run,
            seed=setup.options.seed,
            frame=frame,
            frames=setup.cell.timing.frames,
            scenario=setup.fingerprint,
            realtime=setup.options.realtime,
            paced=setup.options.paced,
        )
        self._machine.send(EMULATOR, attach)

    def accept(self, attached: Attached) -> bool:
        """Say whether this is news. A slow emulator is asked twice, and answers twice."""
        if attached.run != self._setup.options.run:
            raise PeerError("stale")
        if self.attached:
            return False
        if not len(attached.mean_packets) == len(attached.best_packets) == len(self._setup.sources):
            raise PeerError("illegal")
        self.attached, self._pings_unanswered = attached, 0
        return True

    def ask(self, request: Request) -> bool:
        """Say whether it could be sent. If not, it waits in `request`."""
        self.request = request
        if self.attached is None:
            return False
        self._machine.send(EMULATOR, request)
        return True

    def repeat_if_lost(self) -> None:
        """The emulator answers in order, so a pong that overtakes `delivered` shows a loss."""
        request = self.request
        if request and request is self._request_at_ping and type(request) is not Sound:
            self._machine.send(EMULATOR, request)

    def ping(self, frame: int) -> None:
        if self.attached:
            self._machine.send(EMULATOR, Ping(frame=frame))
            self._pings_unanswered += 1
            self._request_at_ping = self.request

    def pong(self) -> None:
        self._pings_unanswered = 0

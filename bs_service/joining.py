"""Letting UEs into the cell, and deciding when enough have come for the run to start."""

from bs_service.roster import Roster
from bs_service.setup import BsSetup
from common.names import listing
from common.protocol.codec import PeerError
from common.protocol.messages import Ready, Welcome


class Joining:
    """A UE says `hello`, gets the cell's parameters in a `welcome`, and joins with `ready`.

    The run starts when all have joined. With a join timeout, it also starts once some have joined
    and no other has for that long.
    """

    def __init__(self, setup: BsSetup, roster: Roster, planner: str | None) -> None:
        self.last_join_s = 0.0  # of a UE or the emulator
        self._setup, self._roster, self._planner = setup, roster, planner
        self._live = setup.uplinks_ms.keys()
        self._patience_s = setup.options.join_timeout_s

    def welcome(self, ue: int) -> Welcome:
        setup, options = self._setup, self._setup.options
        return Welcome(
            run=options.run,
            cell=setup.cell,
            planner=self._planner,
            arrival_rate=setup.sources[ue].arrival_rate,
            ues=len(setup.sources),
            realtime=options.realtime,
            paced=options.paced,
            address=options.addresses[ue] if ue in self._live else None,
            scheduler_sha256=options.scheduler_sha256,
            scheduler_imports=options.scheduler_imports,
        )

    def admit(self, ue: int, ready: Ready, now_s: float) -> bool:
        """Say whether the UE is new. One that has waited long for a frame repeats its `ready`."""
        if ready.run != self._setup.options.run:
            raise PeerError("stale")
        if ue in self._roster.active:
            return False
        self._roster.steer(ue, ready)
        self._roster.offers[ue] = None
        self._roster.active.add(ue)
        self.last_join_s = now_s
        return True

    def is_over(self, now_s: float) -> bool:
        if not self._roster.absent():
            return True
        patience_s = self._patience_s
        return bool(self._roster.active and patience_s and now_s >= self.last_join_s + patience_s)

    def missing(self) -> str:
        return listing([self._roster.names[ue] for ue in self._roster.absent()])

    def waiting_for(self) -> str:
        limit = ""
        if self._patience_s and self._roster.active:
            limit = f" (it starts without them {self._patience_s:g} s after the last one joined)"
        elif self._patience_s:
            limit = " (it needs at least one to start)"
        return f"UEs to join: {self.missing()}{limit}"

"""A UE among several access points: one estimate for each, of whichever kind."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from common.arrays import FloatArray, IntArray
from common.pose import Orientation
from common.protocol.codec import PeerError
from common.protocol.messages import Measurement
from common.protocol.room import ChannelUpdate, Equipment, Offer, Sweep, ToldPaths
from ue_agent.estimates.estimate import ChannelEstimate, ChannelForecast, Facing
from ue_agent.estimates.room import RicianForecast, RoomEstimate

_ELSEWHERE = -1  # the BS beam that an estimate is shown while another access point serves


class AccessPoints(ChannelEstimate):
    """Shows each estimate its own access point's share of a measurement, as if there were no other.

    BS beams are numbered on through the access points, and each estimate counts its own from 0.
    The BS chooses among the `offers`, and the measurement's beam says which it took. That access
    point's estimate then learns from every frame, and gives `beams` and the forecast.
    """

    makes_offers = True

    def __init__(
        self,
        equipment: Equipment,
        update: ChannelUpdate | None,
        make: Callable[[Equipment, ChannelUpdate | None], RoomEstimate],
    ) -> None:
        panels = equipment.bs_panels or []
        self._firsts = [0, *accumulate(panel.beams for panel in panels)]  # and one past the last
        self._owners = [at for at, panel in enumerate(panels) for _ in range(panel.beams)]
        self._estimates = [
            make(replace(equipment, bs_panel=panel, bs_panels=None), share)
            for panel, share in zip(panels, self._shares(update), strict=True)
        ]
        self._serving = 0
        self._sweeps = 0
        self.beam_counts = self._estimates[0].beam_counts[0], len(self._owners)
        self.listen_beam = self._estimates[0].listen_beam
        self.has_sensor = self._estimates[0].has_sensor
        self.knows_channel = self._estimates[0].knows_channel

    def last_gain(self) -> float | None:
        return self._estimates[self._serving].last_gain()

    def observe(self, measured: Measurement, facing: Facing) -> None:
        if measured.bs_beam >= len(self._owners):
            raise PeerError("illegal")
        shares, serving = self._shares(measured.update), self._owners[measured.bs_beam]
        # An estimate is of the channel alone. It reads no queue and no sensor from this.
        gain = measured.gain * measured.interference
        own = Measurement(measured.run, measured.frame, gain, 0, 0, 0, 0, None, measured.ue_beam)
        own_beam = measured.bs_beam - self._firsts[serving]
        for at, estimate in enumerate(self._estimates):
            own.bs_beam = own_beam if at == serving else _ELSEWHERE
            own.update = shares[at]
            estimate.observe(own, facing)
        self._serving, self.knows_channel = serving, self._estimates[serving].knows_channel
        if measured.update is not None:
            self._sweeps += 1
            self.listen_beam = self._estimates[self._next_to_listen()].listen_beam

    def follow(self, pair: tuple[int, int], facing: Facing, frame: int) -> None:
        at = self._owners[pair[1]]
        self._estimates[at].follow((pair[0], pair[1] - self._firsts[at]), facing, frame)

    def beams(self, orientation: Orientation) -> tuple[int, int]:
        ue_beam, bs_beam = self._estimates[self._serving].beams(orientation)
        return ue_beam, self._firsts[self._serving] + bs_beam

    def offers(self, orientation: Orientation) -> list[Offer]:
        offers = []
        for first, estimate in zip(self._firsts, self._estimates, strict=False):
            ue_beam, bs_beam = estimate.beams(orientation)
            gain = estimate.expected_gain(orientation)
            offers.append(Offer(ue_beam=ue_beam, bs_beam=first + bs_beam, gain=gain))
        return offers

    def forecast(self, angles_rad: FloatArray) -> ChannelForecast:
        each = [estimate.forecast(angles_rad) for estimate in self._estimates]
        for first, one in zip(self._firsts, each, strict=False):
            one.bs_beam += first

        def tables(yaw_error_rad: FloatArray) -> tuple[FloatArray, IntArray]:
            gains, of_frame = zip(*(one.tables(yaw_error_rad) for one in each), strict=True)
            return np.concatenate(gains, axis=2), of_frame[0]

        own = each[self._serving]
        return _AmongSeveral(
            own.ue_beam, own.bs_beam, own.mean_gain, own.rician_k_db, tables, each, self._owners
        )

    def _next_to_listen(self) -> int:
        """Every second sweep goes round all the beams, and on that the estimates agree. The
        serving access point has half of the rest, and the others take turns."""
        turn, count = self._sweeps // 2, len(self._estimates)
        if turn % 2 == 0:
            return self._serving
        return (self._serving + 1 + turn // 2 % (count - 1)) % count

    def _shares(self, update: ChannelUpdate | None) -> list[ChannelUpdate | None]:
        """Return each access point's part of a sweep or of the told paths."""
        count = len(self._firsts) - 1
        if update is None:
            return [None] * count
        if isinstance(update, Sweep):
            if len(update.gains) != len(self._owners):
                raise PeerError("illegal")
            return [replace(update, gains=update.gains[a:b]) for a, b in pairwise(self._firsts)]
        owners = update.access_points or []
        columns = owners, update.gains, update.arrivals, update.departures
        if any(len(column) != len(owners) for column in columns):
            raise PeerError("illegal")
        if max(owners, default=0) >= count:
            raise PeerError("illegal")
        shares = [ToldPaths(gains=[], arrivals=[], departures=[]) for _ in range(count)]
        for at, gain, arrival, departure in zip(*columns, strict=True):
            shares[at].gains.append(gain)
            shares[at].arrivals.append(arrival)
            shares[at].departures.append(departure)
        return [*shares]


@dataclass
class _AmongSeveral(RicianForecast):
    each: list[RicianForecast]  # through the best pairs of each access point
    owners: list[int]  # the access point of each BS beam

    def offers(self, frame: int) -> list[Offer]:
        """The forecast's own pair stands for its access point, as a scheduler may choose it."""
        forecasts = list(self.each)
        forecasts[self.owners[self.bs_beam[frame]]] = self
        return [
            Offer(
                ue_beam=one.ue_beam.item(frame),
                bs_beam=one.bs_beam.item(frame),
                gain=one.mean_gain.item(frame),
            )
            for one in forecasts
        ]

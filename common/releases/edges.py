"""Translating between a machine and peers that speak an earlier version of the protocol."""

from dataclasses import replace
from typing import Any

from common.names import BS, EMULATOR, listing
from common.protocol.events import DRIVER, Notice
from common.protocol.machine import Handle, Machine, Output, ignore
from common.protocol.messages import (
    Attach,
    Attached,
    Delivered,
    DeliveredSlots,
    Hello,
    Message,
    Refuse,
    Transmit,
    TransmitSlots,
)
from common.releases.needs import needs_of, with_defaults


def behind_edge(machine: Machine) -> Handle:
    """Return a stand-in for `machine.handle` that also suits older peers.

    A UE needs none, and is given one more handler instead.
    """
    if machine.name == BS:
        return _BsEdge(machine).handle
    if machine.name == EMULATOR:
        return _EmulatorEdge(machine).handle
    # An older emulator tells a UE what it was delivered, which no UE needs.
    machine.handlers[EMULATOR, Delivered] = ignore
    return machine.handle


class _BsEdge:
    """Refuses a UE that is too old for the cell, and speaks to the emulator in its version."""

    def __init__(self, machine: Machine) -> None:
        setup: Any = machine.setup
        self._machine = machine
        self._needs = needs_of(setup.cell, setup.in_room, len(setup.bs_beams))
        self._has_whole_frames = setup.has_whole_frames
        self._emulator_is_old = False

    def handle(self, now_s: float, peer: str, message: Message) -> list[Output]:
        if type(message) is Hello and (refusal := self._refusal(peer, message.newest)):
            self._machine.dropped["refused"] += 1
            return [(peer, refusal), (DRIVER, Notice(text=f"Refused a peer: {refusal.reason}"))]
        if type(message) is Attached:
            self._emulator_is_old = message.newest < 3
        elif type(message) is Delivered:
            message = DeliveredSlots(frame=message.frame, packets=[message.packets])
        outputs = self._machine.handle(now_s, peer, message)
        for index, (receiver, output) in enumerate(outputs):
            if type(output) is Attach:  # The emulator's version is not known yet.
                outputs[index] = receiver, replace(output, scenario=with_defaults(output.scenario))
            elif type(output) is TransmitSlots and self._emulator_is_old:
                outputs[index] = receiver, self._one_entry_a_ue(output)
        return outputs

    def _refusal(self, ue: str, newest: int) -> Refuse | None:
        lacking = {feature: version for feature, version in self._needs.items() if version > newest}
        if not lacking:
            return None
        version = max(lacking.values())
        return Refuse(
            reason=f"UE {ue} speaks only protocol version {newest}, and this cell needs version"
            f" {version} for {listing(list(lacking))}. Upgrade the UE to Yawcast 0.{version} or"
            " later."
        )

    def _one_entry_a_ue(self, sent: TransmitSlots) -> Transmit | TransmitSlots:
        merged = TransmitSlots(frame=sent.frame, ue_beams=sent.ue_beams, bs_beams=sent.bs_beams)
        for ue, totals in sent.by_ue().items():
            merged.add(0, ue, *totals)
        if not self._has_whole_frames:
            return merged
        [ue], [power_w], [packets] = merged.ues, merged.powers_w, merged.packets
        return Transmit(
            frame=sent.frame,
            ue=ue,
            ue_beam=sent.ue_beams[ue],
            bs_beam=sent.bs_beams[ue],
            power_w=power_w,
            packets=packets,
        )


class _EmulatorEdge:
    """Takes an older BS's transmissions, and tells older UEs what they were delivered."""

    def __init__(self, machine: Machine) -> None:
        setup: Any = machine.setup
        self._machine = machine
        self._names: list[str] = setup.scenario.names
        self._slots: int = setup.scenario.timing.slots
        self._old_ues: set[str] = set()
        self._last_answer: DeliveredSlots | None = None

    def handle(self, now_s: float, peer: str, message: Message) -> list[Output]:
        if type(message) is Transmit:
            return [
                (receiver, _whole_frame(output) if type(output) is DeliveredSlots else output)
                for receiver, output in self._transmit(now_s, peer, self._as_grant(message))
            ]
        if type(message) is TransmitSlots:
            if message.ues and not message.access_points:
                message = replace(message, access_points=[0] * len(message.ues))
            return self._transmit(now_s, peer, message)
        if type(message) is Hello and peer != BS:
            (self._old_ues.add if message.newest < 3 else self._old_ues.discard)(peer)
        return self._machine.handle(now_s, peer, message)

    def _as_grant(self, old: Transmit) -> TransmitSlots:
        ues = range(len(self._names))
        sent = TransmitSlots(
            frame=old.frame,
            ue_beams=[old.ue_beam if ue == old.ue else 0 for ue in ues],
            bs_beams=[old.bs_beam if ue == old.ue else 0 for ue in ues],
        )
        sent.add(0, old.ue, self._slots, old.power_w, old.packets)
        return sent

    def _transmit(self, now_s: float, peer: str, sent: TransmitSlots) -> list[Output]:
        outputs = self._machine.handle(now_s, peer, sent)
        answer = outputs[0][1] if outputs and self._old_ues else None
        if type(answer) is DeliveredSlots and answer is not self._last_answer:
            self._last_answer = answer  # The BS may ask for it again, but a UE hears it once.
            for ue, packets in zip(sent.by_ue(), answer.packets, strict=True):
                if self._names[ue] in self._old_ues:
                    outputs.append((self._names[ue], Delivered(frame=sent.frame, packets=packets)))
        return outputs


def _whole_frame(answer: DeliveredSlots) -> Delivered:
    return Delivered(frame=answer.frame, packets=sum(answer.packets))

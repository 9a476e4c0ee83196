"""What the three services have in common: messages and timer events in, messages out, no I/O."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from common.names import BS, EMULATOR, title
from common.protocol.codec import PeerError
from common.protocol.events import DRIVER, Exit, Link, Notice, Start, Stop, Timer, Wake
from common.protocol.messages import (
    NEWEST_PROTOCOL,
    PROTOCOL_VERSION,
    Hello,
    Message,
    Ping,
    Pong,
    Refuse,
)
from common.rules import TODAY
from common.strict import StrictModel

ANY_UE = "@ue"
TICK = "tick"
TICK_S = 0.25
# A server frees the name of a silent peer in half this time.
_NAME_PATIENCE_S = 6.0
_FIRST_REMINDER_S = 3.0
_REMINDER_S = 10.0
# Stale and repeated messages follow any fault. These mean that a peer has a bug.
_MISTAKES = ("illegal", "unexpected")
_NOT_UES = frozenset((BS, EMULATOR, DRIVER))

Output = tuple[str, Message]
Handle = Callable[[float, str, Message], list[Output]]  # the form of `Machine.handle`
Handler = Callable[[str, Any], None]


class Machine:
    """A service. Its outputs follow from `setup` and the events it is given, and nothing else.

    `handle` looks a message up in `handlers`, by its sender and type, and returns what the handler
    sent. Time is an argument, and a timer is a `Wake` sent to the driver. A handler that finds a
    peer's message unusable raises PeerError, and the message is counted and dropped. This class
    also greets a server whose link comes up, answers pings, and says what a long wait is for.
    """

    def __init__(self, name: str, setup: StrictModel) -> None:
        self.name = name
        self.setup = setup
        self.dropped: Counter[str] = Counter()
        self.now_s = 0.0
        self.realtime = False
        self.keeps_to_clock = False  # in real time or paced, and so with gaps between frames
        self.is_endless = False  # whether its run goes on until it is stopped
        self.works_between_frames = False  # and so should give way to those that do not
        self.rules = TODAY  # Replay may set others, before the first message.
        self.linked: set[str] = set()
        self._outputs: list[Output] = []
        self._refused_since_s: dict[str, float] = {}
        self._to_greet_again: list[str] = []
        self._awaited: str | None = None
        self._remind_at_s = 0.0
        self.timers: dict[str, Callable[[], None]] = {TICK: self._on_tick}
        self.handlers: dict[tuple[str, type[Message]], Handler] = {
            (DRIVER, Start): lambda *_: self.wake(TICK, self.now_s + TICK_S),
            (DRIVER, Stop): lambda *_: self.stop(),
            (DRIVER, Timer): lambda _, timer: self.timers[timer.name](),
            (DRIVER, Link): self._on_link,
            (BS, Refuse): self._on_refuse,
            (EMULATOR, Refuse): self._on_refuse,
            (BS, Ping): self._on_ping,
            (EMULATOR, Ping): self._on_ping,
            (BS, Pong): ignore,
            (ANY_UE, Pong): ignore,
        }

    def handle(self, now_s: float, peer: str, message: Message) -> list[Output]:
        self.now_s = now_s
        self._outputs = []
        sender = peer if peer in _NOT_UES else ANY_UE
        try:
            self.handlers.get((sender, type(message)), _unexpected)(peer, message)
        except PeerError as error:
            reason = str(error)
            self.dropped[reason] += 1
            if reason in _MISTAKES and self.dropped[reason] == 1:
                self.notice(
                    f"Dropped an {reason} {message.type} from {title(peer)}. More are counted."
                )
        return self._outputs

    def send(self, peer: str, message: Message) -> None:
        self._outputs.append((peer, message))

    def wake(self, name: str, at_s: float) -> None:
        self.send(DRIVER, Wake(name=name, at_s=at_s))

    def notice(self, text: str) -> None:
        self.send(DRIVER, Notice(text=text))

    def greet(self, peer: str) -> None:
        self.send(peer, Hello(protocol=PROTOCOL_VERSION, name=self.name, newest=NEWEST_PROTOCOL))

    def stop(self) -> None:
        self.send(DRIVER, Exit())

    def has_time(self) -> bool:
        """Whether the next message is some way off, so that its driver may do its writing."""
        return True

    def tick(self) -> None:
        """Called every TICK_S."""

    def link_changed(self, peer: str) -> None:
        """Called when the connection to a server comes up or goes down."""

    def waiting_for(self) -> str | None:
        """What the service waits for. The user is told once it has stayed the same a while."""
        return None

    def ask_again(self) -> None:
        """Called after a long wait, in case a request or its answer was lost."""

    def _on_tick(self) -> None:
        self.wake(TICK, self.now_s + TICK_S)
        while self._to_greet_again:
            self.greet(self._to_greet_again.pop())
        self.tick()
        awaited = self.waiting_for()
        if awaited != self._awaited:
            self._awaited, self._remind_at_s = awaited, self.now_s + _FIRST_REMINDER_S
        elif awaited and self.now_s >= self._remind_at_s:
            self._remind_at_s = self.now_s + _REMINDER_S
            self.notice(f"Waiting for {awaited}.")
            if self.rules.repeats_requests:
                self.ask_again()

    def _on_link(self, _: str, link: Link) -> None:
        if link.up:
            self.linked.add(link.peer)
            self._refused_since_s.pop(link.peer, None)
            self.greet(link.peer)
        else:
            self.linked.discard(link.peer)
        self.link_changed(link.peer)

    def _on_ping(self, peer: str, ping: Ping) -> None:
        self.send(peer, Pong(frame=ping.frame))

    def _on_refuse(self, peer: str, refusal: Refuse) -> None:
        reason = "".join(letter for letter in refusal.reason if letter.isprintable())
        if refusal.retry and peer not in self._refused_since_s:
            self._refused_since_s[peer] = self.now_s
            self.notice(f"{reason} Trying for {_NAME_PATIENCE_S:g} s, in case that one is gone.")
        if refusal.retry and self.now_s < self._refused_since_s[peer] + _NAME_PATIENCE_S:
            self._to_greet_again = sorted({*self._to_greet_again, peer})
        else:
            self.send(DRIVER, Exit(refused=f"Refused by {title(peer)}: {reason}"))


def ignore(peer: str, message: Message) -> None:
    """A handler for messages that need no action."""


def _unexpected(peer: str, message: Message) -> None:
    raise PeerError("unexpected")

"""Holding a replayed BS to the decisions that its trace recorded."""

from bs_service.schedulers.scheduler import Frame, Grant
from common.trace import TraceReader
from yawcast.traces.decisions import Choosing, Served, alike, served_by, served_in, shares_in
from yawcast.traces.rerun import Fields, Trace

_KEPT = ("frame", "served", "power_w", "delays", "shares", "queue")


class Course:
    """The frames of a recorded run, and what a replayed scheduler would do in them instead.

    A trace's later inputs answer its recorded decisions: a BS that decided otherwise would wait
    for a delivery that never comes. So `hold` notes another choice, and carries out the recorded
    one. Each frame then starts from the recorded queues, and is judged on its own.
    """

    def __init__(self, trace: Trace) -> None:
        self.setup = trace.bs_setup()
        self.all_reported = True  # whether every UE's report counted in every frame
        self.results: dict[int, Fields] = {}  # by frame
        self.instead: dict[int, list[Served]] = {}  # by frame, where the scheduler chose otherwise
        self.last_with_a_report = -1  # the last frame in which the recorded BS had a choice
        self.last_chosen = -1  # and the last in which the replayed one has had
        for entry in TraceReader(trace.path):
            if entry.direction == "out" and (result := entry.fields).get("type") == "frame":
                self.results[result["frame"]] = {key: result[key] for key in _KEPT if key in result}
                self.all_reported &= None not in result["gain"]
                if any(gain is not None for gain in result["gain"]):
                    self.last_with_a_report = result["frame"]

    def served(self, frame: int) -> list[Served]:
        return served_in(self.results[frame])

    def is_changed_by(self, frame: int, served: list[Served]) -> bool:
        """Whether that is another UE, power or number of slots than was recorded."""
        return not alike(sorted(self.served(frame)), sorted(served))

    def hold(self, choosing: Choosing) -> list[Grant]:
        """Note a choice that differs, and return grants that repeat the recorded decision."""
        number, present = choosing.frame.number, choosing.present
        self.last_chosen = number
        if number not in self.results:  # The run was stopped in this frame.
            return choosing.grants
        chosen = served_by(choosing.grants)
        if alike(chosen, [one for one in self.served(number) if present[one.ue]]):
            return choosing.grants
        # Each access point chooses among its own UEs.
        others = self.instead.get(number, self.served(number))
        self.instead[number] = [one for one in others if not present[one.ue]] + chosen
        return [
            Grant(one["ue"], one["slots"], one["power_w"], self._skipped(choosing.frame, one))
            for one in shares_in(self.results[number])
            if present[one["ue"]]
        ]

    def _skipped(self, frame: Frame, share: Fields) -> int:
        """Return how many video frames were passed over: those older than all that it carried."""
        waited_frames = max((frames for frames, _ in share["delays"]), default=None)
        if waited_frames is None:
            return len(frame.video_frames[share["ue"]])
        oldest_ms = (waited_frames + 1e-6) * self.setup.cell.timing.frame_ms
        return sum(video.age_ms > oldest_ms for video in frame.video_frames[share["ue"]])

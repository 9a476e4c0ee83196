"""Holding a replayed BS to the decisions that its trace recorded."""

from bs_service.schedulers.scheduler import Frame, Grant
from common.trace import TraceReader
from yawcast.traces.decisions import Choosing, Served, alike, served_by, served_in, shares_in
from yawcast.traces.matching import mismatch
from yawcast.traces.rerun import Fields, Trace

_KEPT = ("frame", "served", "power_w", "delays", "shares", "grants", "queue")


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
        for entry in TraceReader(trace.path):
            if entry.direction == "out" and (result := entry.fields).get("type") == "frame":
                self.results[result["frame"]] = {key: result[key] for key in _KEPT if key in result}
                self.all_reported &= None not in result["gain"]

    def served(self, frame: int) -> list[Served]:
        return served_in(self.results[frame])

    def is_changed_by(self, frame: int, served: list[Served]) -> bool:
        """Whether that is another UE, power or number of slots than was recorded."""
        return not alike(sorted(self.served(frame)), sorted(served))

    def hold(self, choosing: Choosing) -> list[Grant]:
        """Note a choice that differs, and return grants that repeat the recorded decision."""
        number, present = choosing.frame.number, choosing.present
        if number not in self.results:  # The run was stopped in this frame.
            return choosing.grants
        result, chosen = self.results[number], served_by(choosing.grants)
        if "grants" in result:
            recorded = [Grant(*grant) for grant in result["grants"] if present[grant[0]]]
            if not mismatch(list(map(list, recorded)), list(map(list, choosing.grants)), "", ()):
                return choosing.grants
        else:  # Formats 1 and 2 hold only each UE's total, so the grants are a good guess.
            if alike(chosen, self.served(number)):
                return choosing.grants
            recorded = [
                Grant(one["ue"], one["slots"], one["power_w"], self._skipped(choosing.frame, one))
                for one in shares_in(result)
            ]
        # Each access point chooses among its own UEs.
        others = self.instead.get(number, self.served(number))
        self.instead[number] = [one for one in others if not present[one.ue]] + chosen
        return recorded

    def _skipped(self, frame: Frame, share: Fields) -> int:
        """Return how many video frames were passed over: those older than all that it carried."""
        waited_frames = max((frames for frames, _ in share["delays"]), default=None)
        if waited_frames is None:
            return len(frame.video_frames[share["ue"]])
        oldest_ms = (waited_frames + 1e-6) * self.setup.cell.timing.frame_ms
        return sum(video.age_ms > oldest_ms for video in frame.video_frames[share["ue"]])

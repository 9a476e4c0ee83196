"""What each file and field of the results means. The reference is made from this.

Fields are only ever added, so a script that reads one keeps working. A share is from 0 to 1.
A field inside another is listed by its own name.
"""

from typing import NamedTuple


class Document(NamedTuple):
    """A test holds its fields to those that real results have. Several may share one meaning."""

    title: str
    about: str
    fields: dict[str, str]


RUN_FOLDER = Document(
    "A run's folder",
    "`--out` names it. A folder that holds an earlier run is refused.",
    {
        "summary.json": "What `--json` prints. It is renewed after each period.",
        "frames.csv": "A row for each frame and UE",
        "video_frames.csv": "With deadlines: a row for each video frame, the warm-up's too",
        "clusters.csv": "In the plane: each UE's clusters, with their angles and mean gain",
        "views.jsonl": "In a room, a line about every 50 ms: the `frame`, and by UE the losses to"
        " beams, bodies and obstacles, and `views` (`position_m`, `angles_deg`, `panel`, `path_m`,"
        " `blocker`)",
        "scenario.toml": "The scenario with every range drawn. With its seed it repeats the run.",
        "command.txt": "The command as typed",
        "*.mcap": "A trace of each service",
        "report.html figures tables": "The report, and its figures and tables as files",
    },
)
SUMMARY = Document(
    "`summary.json`",
    "Most figures stand both for the cell and, under `ues`, for each UE by name.",
    {
        "format": "1, for the whole folder",
        "scheduler seed frames": "What ran, and for how many frames",
        "complete": "False for a run that was stopped, or failed",
        "error": "Why the run failed, or null",
        "recorded_frames": "The frames that the tables hold: fewer only past `--disk-mb`",
        "warmup_s": "The start of the run that the delays, beam loss and video figures leave out",
        "cost": "The frames' costs, plus the packets queued at the end",
        "mean_power_w mean_queue_packets full_buffers_per_frame": "Means over frames, summed"
        " over UEs",
        "mean_delay_ms p99_delay_ms": "Over delivered packets: from the end of the frame in which"
        " one came to the end of the frame in which it left. With none, a UE's is null and the"
        " cell's 0.",
        "packets initial arrived delivered dropped queued": "The books: initial + arrived ="
        " delivered + dropped + queued. Video discarded at its deadline counts as dropped.",
        "throughput_mbps": "Delivered, in whole packets",
        "airtime_used": "The share of slots that were given out",
        "fairness": "Jain's index of the UEs' shares of their own packets delivered: 1 if they are"
        " equal, 1/N if one UE of N gets all. Null if nothing was delivered.",
        "block_error_rate": "The share of blocks that failed; 0 on the ideal link",
        "handovers": "Changes of access point",
        "access_points mean_ues": "In a room, by name: the airtime used, and the UEs attached",
        "beam_loss_db mean within_3_db over_10_db": "In a room: how much weaker the beams in use"
        " are than the best pair at their access point, and the shares of the time. Null if no"
        " frame counts.",
        "video_frames on_time late": "With deadlines: the video frames that have ended",
        "on_time_share": "Of those, or null if none has",
        "longest_freeze_ms": "The longest run of late video frames, times the mean interval"
        " between two. For the cell, the longest of any UE.",
        "worst_second_share": "The lowest share on time among the video frames that arrived in any"
        " one second. For the cell, the lowest of any UE.",
        "mean_latency_ms p99_latency_ms": "Of the video frames on time, or null. The percentile is"
        " rounded up to 0.1% of the deadline.",
        "late_causes weak_link obstacle blocked_path wrong_beam busy_cell short_deadline": "The"
        " late video frames, by cause",
        "satisfied": "Whether over 99% of a UE's video frames were on time; null if none has ended",
        "satisfied_ues undecided_ues worst_ue": "Two counts, and the UE with the lowest share",
        "ues": "By name, each UE's own figures",
        "missed_reports": "Frames in which the BS had no report from the UE",
        "prediction_error_deg": "The mean size of the planned yaw less the sensor's reading; null"
        " with no sensor",
        "live address downlink_bytes uplink_bytes": "With live traffic, by UE: its address, and the"
        " books of its IP packets",
        "refused_packets": "IP packets dropped as `not_ipv4`, for a `wrong_source`, or as"
        " `not_live`: to or from a UE with no live traffic",
        "behind_ms_p50 behind_ms_p99 behind_ms_max": "How long after its time a live frame ended",
        "speed": "A live cell's emulated seconds for each second of the wall clock",
        "timing realtime paced": "Which clock the run kept to",
        "wall_s": "From the first plan to the last frame's end",
        "frame_ms_p50 frame_ms_p99": "The host's time from sounding to delivery, to 1%",
        "late_frames": "Real-time frames that the host finished late. They are not video frames.",
        "plans": "Plans started",
        "dropped_messages": "Bad messages, by cause",
        "files": "Each recording's SHA-256, and how it was read",
        "warnings notes": "What is wrong with the cell or the run; and remarks that need no action."
        " A UE is called starved if its share of packets delivered is under 5% of the best-served"
        " UE's.",
        "decisions_sha256": "Equal for two runs that decided alike. It hashes a line `UE,PACKETS`"
        " for each frame: the index of the UE served, or −1, and the packets delivered. With"
        " several slots or access points the line has `UE,SLOTS,PACKETS` for each UE served,"
        " joined by `;`.",
    },
)
FRAMES = Document(
    "`frames.csv`",
    "`RunResult.frames` has each column as an array of [frames, UEs].",
    {
        "frame ue": "The frame's number, from 0, and the UE's name",
        "queue": "Packets waiting at the frame's start",
        "arrived delivered dropped": "Packets, in this frame",
        "served power_w": "1 for a UE that was served, and its mean power over the frame",
        "snr_db": "As reported, at the base power: `-inf` with no signal, `nan` with no report",
        "yaw_deg": "The sensor's unwrapped reading",
        "ue_beam bs_beam": "The beams in use. The BS's are numbered on through its access points.",
        "bid bid_power_w": "The UE's G and P: `nan` if it sent no report, or has no V",
    },
)
VIDEO_FRAMES = Document(
    "`video_frames.csv`",
    "The rows are in the order in which the video frames end.",
    {
        "ue arrived_s packets": "Whose it is, when it came, and its size",
        "latency_ms": "To the end of its last slot; empty if it was late",
        "cause": "Why it was late; empty if it was on time",
    },
)
COMPARISON_FOLDER = Document(
    "A comparison's folder",
    "Give the same `--out` again to resume it, or to add runs, schedulers or swept values.",
    {
        "comparison.json": "What `--json` prints",
        "runs.csv ues.csv": "A row for each run, with a column for each swept key, and for each UE",
        "scenario.toml command.txt": "The scenario with its overrides, and the command as typed",
        "examples": "The run folder of each scheduler's first seed, at the first swept value",
        "inputs.json journal.jsonl": "Hashes of the inputs, and a line for each finished run."
        " Loading and resuming need both.",
    },
)
COMPARISON = Document(
    "`comparison.json`",
    "Each metric has a `mean` over the seeds and a `ci95`. It is left out where a cell lacks it.",
    {
        "format": "1, or 2 for a grid, or a sweep with values put in among earlier ones",
        "runs seed baseline": "The seeds, the first of them, and whom differences are taken from",
        "files warnings notes": "As in a run's summary",
        "ranked_by best": "`video_on_time` or `cost`, and the scheduler whose mean leads by it",
        "schedulers": "By name, the metrics below",
        "mean ci95": "The mean, and half the width of Student's 95% interval: null for one run",
        "cost mean_power_w mean_queue_packets full_buffers_per_frame mean_delay_ms p99_delay_ms"
        " airtime_used throughput_mbps fairness longest_freeze_ms worst_second_share"
        " block_error_rate handovers": "As in a run's summary. The delays count only delivered"
        " packets, so a scheduler that starves some UEs can look fast.",
        "dropped drop_rate": "Packets dropped, and their share of the initial and arrived packets",
        "video_on_time ues_satisfied": "The shares of all video frames, and of the UEs judged",
        "mean_beam_loss_db": "The mean over the UEs",
        "cost_difference video_on_time_difference": "From the baseline, seed by seed",
        "lower_bound": "With `--bound`: the mean of the lower bound on cost",
        "sweep keys points values": "With `--sweep`: each point has its values by key, and the"
        " fields above. Those at the top are the first point's.",
        "key value": "The first of a sweep's keys, and a point's value of it",
        "journal_point": "The number under which the journal keeps a point's runs",
    },
)
CAPACITY = Document(
    "`capacity.json`",
    "It is what `yawcast capacity --json` prints.",
    {
        "format find": "1 for a search for a `count`, and 2 for a `rate`",
        "runs seed": "The seeds at each load, and the first of them",
        "airtime_limit airtime_limit_mbps": "The count or the rate that airtime alone allows",
        "ues other_ues": "The UEs that were varied, and those of other tables that were not",
        "files warnings notes": "As in a run's summary",
        "schedulers": "By name, the next three rows",
        "capacity rate_mbps": "The highest load that passed",
        "range": "The loads between which the true answer lies, at 95%; null if runs are too short",
        "points": "Each load that was tried, with its `ues` or `rate_mbps`",
        "satisfied mean ci95": "The share of UEs satisfied, and half of Student's 95% interval",
        "interval": "The share's own 95% interval, which holds with few seeds or seeds that agree",
        "late_causes fewest_video_frames": "Late video frames by cause, and the fewest video frames"
        " by which a UE was judged",
        "limits": "What would raise the answer, or null. It has the rows below.",
        "scheduler airtime_used": "The best scheduler, and its airtime at the first load to fail",
        "seconds as_it_is": "The length of a rough search's `runs`, and its answer with no change",
        "remedies change answer": "Each change in words, and its rough answer; the best first",
    },
)
COVERAGE = Document(
    "`coverage.json`",
    "It is what `yawcast coverage --json` prints.",
    {
        "format warnings": "1, and what is wrong",
        "x_m y_m height_m step_m": "The cells' centres",
        "worst_snr_db median_snr_db": "Over a level head's yaws, as lists by y of lists by x. A"
        " cell in an obstacle is null, and one with no path −300.",
        "access_points": "The layout that is mapped, with the keys of `room.ap`",
        "mounts_tried": "With `--place`: how many mounts it was chosen from",
    },
)
EXPLANATION = Document(
    "`explain --json`",
    "",
    {
        "format frame scheduler slots power_weight": "1, and the run's own",
        "served why": "The names served, in the order of their slots, and the reasons in sentences",
        "ues": "By name, the fields below, and the `slots` that the UE got",
        "queue gain snr_db": "Q, Y, and the SNR at the base power. The last two are null if the"
        " UE's report was missed.",
        "access_point backoff_db": "Its access point, if there are several, and how far a link that"
        " can fail lowers Y before it picks a rate",
        "bid power_w packets values": "G, P, n, and V(q) from q = 0. All are null with no V.",
        "score score_name": "The number by which the scheduler ranked it, and what that is",
        "video_frames age_ms deadline_ms slots_needed slots_left": "Its waiting video frames",
        "sent_power_w delivered": "What it got",
    },
)
REPLAY = Document(
    "`replay --json`",
    "",
    {
        "format ok strict": "1, whether it passed, and whether it was strict",
        "traces outputs": "How many were checked",
        "difference": "The earliest, or null. It has the next three rows.",
        "trace node frame field": "Where it is",
        "recorded replayed summary is_a_decision": "The two values, and a sentence on them",
        "inputs recorded_outputs replayed_outputs": "The messages around it",
        "frames_differing": "In how many frames any output differs. A BS that chooses otherwise is"
        " made to carry out the recorded decision, so each frame starts from the recorded queues.",
        "first_decision": "The first frame in which another UE, power or number of slots is chosen,"
        " or null. Bids can change and leave every decision as it was.",
        "remarks scenario_changes": "Those two in sentences, and a line for each edited key",
        "cut_short missing not_run": "Incomplete traces, nodes with none, and the half of a"
        " scheduler that had none to run on",
    },
)
DOCUMENTS = (
    RUN_FOLDER, SUMMARY, FRAMES, VIDEO_FRAMES, COMPARISON_FOLDER, COMPARISON, CAPACITY, COVERAGE,
    EXPLANATION, REPLAY,
)  # fmt: skip

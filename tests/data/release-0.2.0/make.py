"""How this folder was made: run with release 0.2.0 installed, in an empty /srv.

The real-time runs depend on the host, so they come out differently each time.
"""

import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import yawcast

YAWCAST = str(Path(sys.executable).with_name("yawcast"))
ROOM = {
    "ue.count": 3,
    "timing.period_frames": 25,
    "timing.periods": 2,
    "room.bs.rows": 2,
    "room.bs.columns": 4,
    "ue.panels": [{"rows": 2, "columns": 2, "yaw_deg": yaw} for yaw in (0, 180)],
    "queue.capacity_packets": 300,
    "queue.packet_bytes": 6000,
}
FULL = ROOM | {"ue.xr.rate_mbps": 700}
BURSTS = {"file": "bursts.csv", "deadline_ms": 10, "loop": True, "start_spread_s": 0.05}
PLANE = {"ue.count": 1, "timing.period_frames": 12, "timing.periods": 2}
XR_PLANE = PLANE | {
    "timing.frame_ms": 1,
    "timing.slots": 4,
    "timing.periods": 3,
    "queue.packet_bytes": 6000,
    "ue.initial_queue": 0,
    "ue.xr": {"rate_mbps": 400},
}
LOCKSTEP = {
    "room-on-time-full": ("arena", FULL | {"ue.count": 4}, "on-time"),
    "room-m-lwdf": ("arena", FULL, "m-lwdf"),
    "room-round-robin-swept": ("arena", FULL | {"tracking.beams": "swept"}, "round-robin"),
    "room-priced": ("arena", ROOM | {"ue.count": 2, "tracking.replan_frames": 10}, "priced"),
    "room-rollout-tracked": ("arena", ROOM | {"tracking.beams": "tracked"}, "rollout"),
    "room-looped-traffic": ("arena", ROOM | {"ue.traffic": BURSTS}, "earliest-deadline"),
    "plane-priced": ("paper", PLANE, "priced"),
    "plane-round-robin": ("paper", PLANE | {"ue.initial_queue": 0}, "round-robin"),
    "plane-xr-proportional-fair": ("paper", XR_PLANE, "proportional-fair"),
    "plane-xr-drift-plus-penalty": ("paper", XR_PLANE, "drift-plus-penalty"),
}
SLOW_ROOM = ROOM | {
    "timing.frame_ms": 10,
    "timing.periods": 3,
    "queue.packet_bytes": 30000,
    "ue.xr": {"rate_mbps": 600, "fps": 30, "deadline_ms": 50},
}
SLOWER_ROOM = SLOW_ROOM | {
    "ue.count": 2,
    "timing.frame_ms": 60,
    "ue.xr": {"rate_mbps": 100, "fps": 10, "deadline_ms": 300},
}
REAL_TIME = {
    "room-on-time": ("arena", SLOW_ROOM, "on-time"),
    "room-m-lwdf": ("arena", SLOW_ROOM, "m-lwdf"),
    "room-round-robin-swept": ("arena", SLOW_ROOM | {"tracking.beams": "swept"}, "round-robin"),
    "room-priced": ("arena", SLOWER_ROOM, "priced"),
    "plane-rollout": (
        "paper",
        PLANE | {"timing.period_frames": 25, "timing.periods": 3},
        "rollout",
    ),
}


def run_in_real_time(scenario, scheduler, out):
    """The last UE joins late, and the first misses some reports."""
    Path("cell.toml").write_text(scenario.to_toml())
    names = yawcast.run(scenario, "backpressure", periods=1).ues
    frame_s = scenario.timing.frame_ms / 1000
    bs_at, emulator_at = "tcp://127.0.0.1:25871", "tcp://127.0.0.1:25872"

    def start(*words):
        command = [YAWCAST, *words, f"--out={out}"]
        return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)

    emulator = start("emulator", "cell.toml", f"--bind={emulator_at}")
    ues = [start("ue", f"--name={n}", f"--bs={bs_at}", f"--emulator={emulator_at}") for n in names]
    time.sleep(4)
    ues[-1].send_signal(signal.SIGSTOP)
    bs = start(
        *("bs", "cell.toml", f"--bind={bs_at}", f"--emulator={emulator_at}"),
        *(f"--scheduler={scheduler}", "--realtime", "--join-timeout=0.5", "--no-report"),
    )
    for line in bs.stderr:
        if b"without" in line:
            break
    time.sleep(15 * frame_s)
    ues[-1].send_signal(signal.SIGCONT)
    time.sleep(20 * frame_s)
    ues[0].send_signal(signal.SIGSTOP)
    time.sleep(5 * frame_s)
    ues[0].send_signal(signal.SIGCONT)
    for service in (bs, emulator, *ues):
        service.communicate(timeout=20)
    Path("cell.toml").unlink()


def make_lockstep():
    sizes = "".join(f"{row / 100},{150_000 + 40_000 * (row % 3)}\n" for row in range(4))
    Path("bursts.csv").write_text(f"time_s,bytes\n{sizes}")
    for name, (source, changes, scheduler) in LOCKSTEP.items():
        scenario = yawcast.load_scenario(source, changes)
        yawcast.run(scenario, scheduler, seed=1, out=f"lockstep/{name}")


def make_real_time():
    for name, (source, changes, scheduler) in REAL_TIME.items():
        run_in_real_time(yawcast.load_scenario(source, changes), scheduler, f"real-time/{name}")


def make_batches():
    room = yawcast.load_scenario("arena", ROOM)
    schedulers, sweep = ["earliest-deadline", "backpressure"], ("ue.xr.rate_mbps", [150, 400])
    yawcast.compare(room, schedulers, runs=2, sweep=sweep, jobs=1, out="comparison")
    heavy = yawcast.load_scenario(room, {"ue.xr.rate_mbps": 400})
    yawcast.capacity(heavy, schedulers[:1], runs=2, jobs=1, out="capacity")


if __name__ == "__main__":
    for part in sys.argv[1:] or ["lockstep", "real_time", "batches"]:
        globals()[f"make_{part}"]()
    for file in Path().rglob("command.txt"):
        file.unlink()
    for folder in [*Path().rglob("figures"), *Path().rglob("tables")]:
        shutil.rmtree(folder)

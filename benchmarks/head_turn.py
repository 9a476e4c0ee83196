"""Draw what a head turn does to ffmpeg's stream: `python -m benchmarks.head_turn FILE.png`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import yawcast
from benchmarks.runs import YAWCAST
from common.arrays import FloatArray

SCENARIO = Path(__file__).with_name("head-turn.toml").absolute()
SCHEDULERS = {"on-time": "#B34700", "proportional-fair": "#0072B2"}
SECONDS = 8
MAKE = (
    f"ffmpeg -v error -f lavfi -i testsrc2=s=1280x720:r=60:d={SECONDS},noise=alls=40:allf=t"
    " -c:v mpeg2video -b:v 100M -minrate 100M -maxrate 100M -bufsize 4M video.ts"
)
SEND = "ffmpeg -v error -re -i video.ts -c copy -f mpegts udp://$YAWCAST_UE:9000?pkt_size=1316"
RECEIVE = "ffmpeg -v quiet -y -i udp://:9000?timeout=1000000&fifo_size=500000 -c copy got.ts"
BIN_FRAMES = 100


def stream(scheduler: str, folder: Path) -> yawcast.RunResult:
    options = f"--scheduler={scheduler}", f"--out={scheduler}", "--no-trace", "--no-report"
    words = ["shell", str(SCENARIO), *options, f"--server={SEND}", "--", *RECEIVE.split()]
    subprocess.run([*YAWCAST, *words], cwd=folder, check=True)
    return yawcast.load_run(folder / scheduler)


def binned(run: yawcast.RunResult, column: str, ues: slice = slice(1)) -> FloatArray:
    """The mean of a column of frames.csv in each bin of time, by default for the viewer."""
    values = run.frames[column][: 1000 * SECONDS, ues].sum(axis=1)
    means: FloatArray = values.reshape(-1, BIN_FRAMES).mean(axis=1)
    return means


def main(picture: str) -> None:
    figure = Figure(figsize=(7.5, 5.6), dpi=110, layout="constrained")
    snr, delay, late = figure.subplots(3, sharex=True)
    time_s = (np.arange(1000 * SECONDS // BIN_FRAMES) + 0.5) * BIN_FRAMES / 1000
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(MAKE.split(), cwd=folder, check=True)
        for scheduler, colour in SCHEDULERS.items():
            run = stream(scheduler, Path(folder))
            books = run.summary["live"]["ues"]["viewer"]["downlink_bytes"]
            print(
                f"{scheduler}: the stream loses {books['dropped'] / books['arrived']:.1%}, and the"
                f" players have {run.summary['on_time_share']:.1%} of their video on time."
            )
            # By Little's law, the mean wait is the mean queue over the mean rate.
            wait_ms = binned(run, "queue") / np.maximum(binned(run, "delivered"), 1e-9)
            delay.plot(time_s, wait_ms, color=colour, label=scheduler)
            others = slice(1, None)
            lost = binned(run, "dropped", others) / binned(run, "arrived", others)
            late.plot(time_s, 100 * lost, color=colour)
    snr.plot(time_s, binned(run, "snr_db"), color="#333333")
    snr.set(ylabel="SNR (dB)", title="A viewer turns once round, while ffmpeg streams 100 Mb/s")
    delay.set(ylabel="The stream's\ndelay (ms)", ylim=(0, None))
    delay.legend(frameon=False, loc="upper left")
    late.set(ylabel="Other players'\npackets lost (%)", xlabel="Time (s)")
    for axes in snr, delay, late:
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture)


if __name__ == "__main__":
    main(sys.argv[1])

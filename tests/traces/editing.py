"""Reading and changing traces through the mcap library alone."""

from pathlib import Path

import msgpack
from mcap.reader import NonSeekingReader
from mcap.writer import Writer

import yawcast
from tests.support.cells import DATA

GOLDEN = DATA / "format-1"


def rewrite(source, target, change=lambda fields: fields, trace_format="1", clock=lambda ns: ns):
    """Copy a trace. Each message's fields pass through `change`, and None drops the message."""
    Path(target).parent.mkdir(exist_ok=True)
    with Path(source).open("rb") as old, Path(target).open("wb") as new:
        writer, channels = Writer(new), {}
        writer.start(profile="yawcast")
        writer.add_metadata("yawcast", {"format": trace_format})
        for _, channel, message in NonSeekingReader(old).iter_messages(log_time_order=False):
            if channel.topic not in channels:
                channels[channel.topic] = writer.register_channel(channel.topic, "msgpack", 0)
            if (fields := change(msgpack.unpackb(message.data))) is not None:
                data = msgpack.packb(fields)
                writer.add_message(channels[channel.topic], clock(message.log_time), data, 0)
        writer.finish()


def in_frame_3(kind, field, change):
    def edit(fields):
        hit = (fields.get("type"), fields.get("frame")) == (kind, 3)
        return fields | {field: change(fields[field])} if hit else fields

    return edit


def two_access_points(changes=None):
    """A short run in which a link can fail, and four busy players find their access points."""
    points = [{"position_m": [0.1, 4, 2.8]}, {"position_m": [11.9, 4, 2.8], "yaw_deg": 180}]
    keys = {
        "room.ap": points,
        "radio.link": "nr",
        "ue.count": 4,
        "ue.xr.rate_mbps": 400,
        "timing.period_frames": 50,
        "timing.periods": 2,
        "timing.warmup_s": 0,
    }
    return yawcast.load_scenario("arena", keys | (changes or {}))

"""A UE's forecast and planner, without a cell around them."""

import numpy as np

from common.protocol.messages import Plan, Scsi, Welcome
from common.radio.cluster import Cluster
from ue_agent.session import Session


def clusters_of(ue):
    return [Cluster(**table.model_dump()) for table in ue.clusters]


def session_of(scenario, ue):
    """`ue` is a table with no ranges, turning at a constant rate."""
    welcome = Welcome(
        run=0,
        cell=scenario.cell,
        planner=None,
        arrival_rate=ue.arrival_rate[0],
        ues=len(scenario.names),
        realtime=False,
    )
    rate = ue.angular_velocity_rad_s[0]
    scsi = Scsi(run=0, clusters=clusters_of(ue), sensor_frame=0, yaw_rad=0, yaw_rate_rad_s=rate)
    return Session(welcome, scsi)


def forecast_of(scenario, ue, session=None):
    frames = scenario.timing.period_frames
    plan = Plan(plan=0, first_frame=0, frames=frames, queue=ue.initial_queue[0])
    return (session or session_of(scenario, ue)).forecast(plan)


def finish(work, answer=None):
    """Run a planner to its end, giving `answer` to whatever it asks. Returns (V, what it sent)."""
    sent, reply = [], None
    try:
        while True:
            series = work.send(reply)
            series = series if isinstance(series, tuple) else None
            reply = answer and series and (answer[0], np.asarray(answer[1], dtype=float))
            sent += [series] if series else []
    except StopIteration as done:
        return done.value, sent

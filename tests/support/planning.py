"""A UE's outlook and planner, without a cell around them."""

import numpy as np

from common.cluster import Cluster
from common.protocol.messages import Plan, Scsi, Welcome
from ue_agent.session import Session
from ue_agent.steps import Ask


def clusters_of(ue):
    return [Cluster(**table.model_dump()) for table in ue.clusters]


def session_of(scenario, ue):
    """`ue` is a table with no ranges, turning at a constant rate."""
    welcome = Welcome(
        run=0,
        cell=scenario.cell,
        planner="rollout",
        arrival_rate=ue.arrival_rate[0],
        ues=len(scenario.names),
        realtime=False,
    )
    rate = ue.angular_velocity_rad_s[0]
    scsi = Scsi(run=0, clusters=clusters_of(ue), sensor_frame=0, yaw_rad=0, yaw_rate_rad_s=rate)
    return Session(welcome, scsi)


def course_of(scenario, ue, session=None):
    frames = scenario.timing.period_frames
    plan = Plan(plan=0, first_frame=0, frames=frames, queue=ue.initial_queue[0])
    return (session or session_of(scenario, ue)).predict(plan)


def values_of(planner, outlook, answer):
    """Run a planner to its end, giving `answer` to whatever it asks. Returns (V, what it asked)."""
    work, asked, reply = planner(outlook.cell, ["ue"]).values(outlook), [], None
    try:
        while True:
            step, reply = work.send(reply), None
            if isinstance(step, Ask):
                asked.append(step)
                reply = answer[0], np.asarray(answer[1], dtype=float)
    except StopIteration as done:
        return done.value, asked

"""The cells that faults strike. They are tiny, so that a thousand runs take minutes."""

import yawcast

_TINY = {
    "timing.frame_ms": 200,
    "timing.period_frames": 4,
    "queue.capacity_packets": 20,
}
_PLANE = _TINY | {
    "radio.bandwidth_mhz": 20,
    "radio.bs_antennas": 4,
    "radio.ue_antennas": 4,
    "ue.count": 1,  # of each of the two kinds
    "ue.initial_queue": [5, 20],
}
_ROOM = _TINY | {
    "timing.slots": 4,
    "radio.bandwidth_mhz": 0.2,
    "room.bs.rows": 2,
    "room.bs.columns": 2,
    "tracking.sweep_ms": 400,
    "ue.count": 2,
    "ue.panels": [{"yaw_deg": yaw, "rows": 1, "columns": 2} for yaw in (0, 180)],
    "ue.xr": {"rate_mbps": 0.3, "fps": 4, "deadline_ms": 600},
}
_TRACKED = {"tracking.beams": "tracked", "tracking.replan_frames": 3}
# Each UE turns to face one access point and then the other, on a channel that they share.
_VENUE = {key: value for key, value in _ROOM.items() if not key.startswith("room.bs")} | {
    "timing.warmup_s": 0,
    "radio.bandwidth_mhz": 0.4,
    "room.handover_ms": 400,
    "room.ap": [
        {"position_m": [x, 5, 3], "yaw_deg": yaw, "rows": 2, "columns": 2, "channel": 1}
        for x, yaw in ((0.1, 0), (14.9, 180))
    ],
    "room.association": "strongest",
    "ue": [{"name": "player", "position_m": [[6, 9], [3, 7], 1.6], "angular_velocity_rad_s": 3}],
    "ue.panels": [{"rows": 1, "columns": 2}],
}
CELLS = {
    "plane": ("paper", _PLANE),
    "plane-tracked": ("paper", _PLANE | _TRACKED),
    "plane-slots": ("paper", _PLANE | {"timing.slots": 4}),
    "room-tracked": ("arena", _ROOM | _TRACKED),
    "room-learned": ("arena", _ROOM),
    "venue-tracked": ("venue", _VENUE | _TRACKED),
    "venue-learned": ("venue", _VENUE),
}


def tiny_cell(kind, periods):
    name, keys = CELLS[kind]
    return yawcast.load_scenario(name, keys | {"timing.periods": periods})

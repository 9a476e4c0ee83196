"""Which scenario keys each version of the protocol knows."""

from common.scenario.cell import Cell
from common.scenario.fingerprint import Facts, usual_facts

# An emulator before version 3 expects these keys in a fingerprint even at their defaults.
_ALWAYS_SENT = {
    "timing": "frame_ms period_frames",
    "radio": "bandwidth_mhz noise_dbm_per_hz max_power_dbm base_power_dbm bs_antennas ue_antennas"
    " bs_fov_deg ue_fov_deg array_gain",
    "queue": "capacity_packets packet_bytes",
    "cost": "power_weight full_buffer_weight",
    "tracking": "beams predictor replan_frames sensor_noise_deg sensor_rate_noise_deg_s"
    " sensor_delay_ms",
    "drift_plus_penalty": "beta",
}
_ALWAYS_SENT_IN_A_ROOM = {
    "room": "carrier_ghz walls floor ceiling reflections rician_k_db blockage renew_ms",
    "room.bs": "rows columns yaw_deg pitch_deg roll_deg",
}


def needs_of(cell: Cell, in_room: bool, access_points: int) -> dict[str, int]:
    """Return what this cell has beyond version 1, with the version that a UE needs for each."""
    radio = cell.radio
    features = [
        ("a room", 2, in_room),
        ("radio.snr_gap_db", 2, radio.snr_gap_db),
        ("radio.max_bits_per_hz", 2, radio.max_bits_per_hz),
        ("radio.overhead", 2, radio.overhead),
        ("a link that can fail", 3, radio.link != "ideal"),
        ("several access points", 3, access_points > 1),
    ]
    return {feature: version for feature, version, used in features if used}


def with_defaults(facts: Facts) -> Facts:
    """Return a fingerprint that an emulator of any version reads rightly."""
    tables = _ALWAYS_SENT | (_ALWAYS_SENT_IN_A_ROOM if "room.bs.position_m" in facts else {})
    keys = [f"{table}.{key}" for table, keys in tables.items() for key in keys.split()]
    return {key: usual_facts()[key] for key in keys} | facts

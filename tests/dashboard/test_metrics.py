import pytest

from tests.support.cells import save, small


def test_metrics_match_the_summary_of_a_cell_that_lost_a_ue(start_run):
    # With a period of one frame, summary.json is as fresh as the metrics.
    scenario = small(timing__period_frames=1, timing__frame_ms=50)
    cell = start_run(save(scenario), "--timeout=1")
    cell.state_when(lambda state: all(ue["packets"]["delivered"] for ue in state["ues"]))
    cell.child("--name=rotating1").kill()
    cell.state_when(lambda state: [ue["status"] for ue in state["ues"]] == ["present", "lost"])
    assert cell.json("/health")["missing_ues"] == ["rotating1"]

    emulator = cell.child("emulator")
    emulator.suspend()  # The frames stop, so both can be read at the same frame.
    try:
        metrics = cell.metrics_when(
            lambda metrics: (
                not metrics["yawcast_running"]
                and metrics["yawcast_frames_total"] == cell.summary()["frames"]
            )
        )
        summary = cell.summary()
        assert cell.json("/health")["status"] == "stalled"
    finally:
        emulator.resume()

    frames = summary["frames"]
    assert metrics["yawcast_run_info", "longest-queue", "0"] == 1
    assert metrics["yawcast_frame_duration_seconds_count"] == frames
    assert metrics["yawcast_late_frames_total"] == summary["timing"]["late_frames"]
    assert metrics["yawcast_transmit_energy_joules_total"] == pytest.approx(
        summary["mean_power_w"] * frames * 0.05
    )
    for name, ue in summary["ues"].items():
        assert metrics["yawcast_queue_packets", name] == ue["packets"]["queued"]
        assert metrics["yawcast_missed_reports_total", name] == ue["missed_reports"]
        for kind in ["arrived", "delivered", "dropped"]:
            assert metrics[f"yawcast_{kind}_packets_total", name] == ue["packets"][kind]
    assert metrics["yawcast_lost_ues"] == 1
    assert metrics["yawcast_ue_present", "rotating1"] == 0
    assert ("yawcast_snr_decibels", "rotating1") not in metrics

"""Real time over a link with delay and jitter."""

import numpy as np

from benchmarks.relay import delayed

FRAME = "--set=timing.frame_ms=50"


def test_a_ue_whose_reports_miss_the_deadline_sits_out_while_another_is_served(cell):
    with delayed(cell.bs_at, 2, 1, seed=1) as near, delayed(cell.bs_at, 80, 20, seed=2) as far:
        cell.bs("--realtime", "--periods=2", "--timeout=60", FRAME)
        cell.emulator(FRAME)
        cell.ue("static1", f"--bs={near}")
        cell.ue("rotating1", f"--bs={far}")
        for service in cell.services:
            service.exits()
    result = cell.check()
    near_ue, far_ue = result.summary["ues"].values()
    sat_out = np.isnan(result.frames["snr_db"])
    assert result.summary["complete"]
    assert sat_out.sum(axis=0).tolist() == [near_ue["missed_reports"], far_ue["missed_reports"]]
    assert not result.frames["served"][sat_out].any()
    assert near_ue["missed_reports"] < far_ue["missed_reports"]
    assert near_ue["packets"]["delivered"] > 0
    assert result.summary["dropped_messages"]["late"] > 0

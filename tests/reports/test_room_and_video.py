import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas
import pytest

import yawcast
from yawcast.reports.pages.room_sections import beam_tables, room_charts
from yawcast.reports.pages.video_sections import video_sections
from yawcast.reports.report import read_page
from yawcast.reports.timelines import read_run


@pytest.fixture(scope="module")
def arena_folder(tmp_path_factory):
    """Three players with more video than the cell can carry."""
    changes = {"ue.count": 3, "ue.xr.rate_mbps": 800, "radio.noise_dbm_per_hz": -220}
    scenario = yawcast.load_scenario(
        "arena", changes | {"timing.period_frames": 120, "timing.warmup_s": 0}
    )
    folder = tmp_path_factory.mktemp("arena")
    with warnings.catch_warnings(action="ignore"):
        yawcast.run(scenario, "on-time", periods=1, out=folder)
    return folder


@pytest.fixture
def folder(arena_folder):
    return Path(shutil.copytree(arena_folder, "arena"))


def part(chart, gid):
    [found] = chart.figure.findobj(lambda artist: artist.get_gid() == gid)
    return found


def test_the_room_is_drawn_to_scale_at_the_moment_that_a_path_is_blocked(folder):
    moments = list(map(json.loads, (folder / "views.jsonl").read_text().splitlines()))
    for moment in moments:
        for view in moment["views"]:
            view.update(blocker=None, path_m=[[0.1, 4, 2.8], view["position_m"]])
    path_m = [[0.1, 4, 2.8], [4.5, 8, 2.2], [9, 4, 1.6]]
    moments[1]["views"][0].update(position_m=[6, 4, 1.6])
    moments[1]["views"][1].update(
        position_m=[9, 4, 1.6], angles_deg=[90, 0, 0], panel=1, path_m=path_m, blocker=0
    )
    (folder / "views.jsonl").write_text("".join(json.dumps(one) + "\n" for one in moments))

    room, paths = room_charts(folder, yawcast.load_run(folder))
    assert "at 0.05 s" in room.caption and room.figure.axes[0].get_aspect() == 1
    assert part(room, "path 1").get_xydata().tolist() == [point[:2] for point in path_m]
    assert part(room, "shadow 1").get_xydata().tolist() == [[6, 4], [9, 4]]
    colours = [part(room, f"body {ue}").get_facecolor() for ue in range(3)]
    assert colours[0] != colours[1] == colours[2]
    panels = [part(room, f"panel 1 {panel}") for panel in range(3)]
    assert max(panels, key=lambda arc: arc.get_linewidth()).angle == pytest.approx(-150)
    kinds = paths.figure.axes[0].collections[0].get_array().filled(-1)
    assert kinds[:5].tolist() == [[0, 0, 0], [-1] * 3, [-1] * 3, [0, 1, 0], [-1, 2, -1]]


def test_views_that_a_kill_cut_short_are_drawn_and_damaged_ones_are_named(folder):
    run, path = yawcast.load_run(folder), folder / "views.jsonl"
    whole = path.read_text()
    path.write_text(whole[:-40])
    assert len(room_charts(folder, run)) == 2
    first = json.loads(whole.partition("\n")[0])
    stranger = first | {"views": [view | {"blocker": 3} for view in first["views"]]}
    for line in "{", "[]", json.dumps(first | {"views": []}), json.dumps(stranger):
        path.write_text(f"{line}\n{whole}")
        with pytest.raises(yawcast.InputError, match=r"views\.jsonl.* line 1"):
            room_charts(folder, run)
    path.unlink()
    with pytest.raises(yawcast.InputError, match=r"Cannot read .*views\.jsonl"):
        room_charts(folder, run)


def test_the_video_figure_and_table_agree_with_the_list_of_video_frames(arena_folder):
    summary, run = read_run(arena_folder)
    ends = pandas.read_csv(arena_folder / "video_frames.csv").fillna({"cause": ""})
    chart, table = video_sections(summary)
    names = [row[0] for row in table.rows[1:]]
    assert sorted(names) == run.ues
    late_percents = []
    for index, name in enumerate(names):
        own = ends[ends["ue"] == name]
        latencies_ms = own["latency_ms"][own["cause"] == ""].astype(float)
        late_percents.append(100 * np.mean(own["cause"] != ""))
        row = dict(zip(table.headings, table.rows[1 + index], strict=True))
        assert row["On time (%)"].value == pytest.approx(100 - late_percents[-1])
        assert row["Busy cell"].value == np.sum(own["cause"] == "busy_cell")
        bars = [causes[index] for causes in chart.figure.axes[0].containers]
        assert bars[-1].get_x() + bars[-1].get_width() == pytest.approx(late_percents[-1])
        if latencies_ms.size:
            mean_ms = part(chart, "mean").get_xdata()[index]
            assert mean_ms == pytest.approx(latencies_ms.mean(), abs=1e-3)
    assert 0 < np.mean(late_percents) < 100
    assert late_percents == sorted(late_percents, reverse=True)
    assert f"The worst UE is {names[0]}" in read_page(arena_folder).answer


def test_beam_loss_has_a_row_for_the_cell_and_for_each_ue(arena_folder):
    summary, run = read_run(arena_folder)
    [table] = beam_tables(summary)
    assert [row[0] for row in table.rows] == ["All UEs", *run.ues]
    assert table.rows[2][1].value == run.summary["ues"]["player2"]["beam_loss_db"]["mean"]


def test_the_papers_cell_gets_none_of_these(run_folder):
    summary, run = read_run(run_folder)
    assert room_charts(run_folder, run) == beam_tables(summary) == video_sections(summary) == []

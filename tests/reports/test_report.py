"""The files that a report is made of, and the folders it is asked to read."""

import base64
import json
import re
import shutil
from pathlib import Path

import matplotlib
import pytest

import yawcast
from tests.support.cells import command, small
from yawcast.reports import timelines
from yawcast.reports.page import Table
from yawcast.reports.report import read_page, write_report

RUN_FIGURES = {"field-of-view", "snr-and-queue", "frame-cost-cdf", "power-delay-buffers"}


def edit(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def tables_of(folder):
    sections = read_page(folder).sections
    return {s.title: {row[0]: row[1:] for row in s.rows} for s in sections if isinstance(s, Table)}


def test_the_command_writes_a_page_that_holds_its_pictures_and_pdfs_with_truetype(run_copy):
    html = Path(command("report", run_copy).stdout.strip()).read_text(encoding="utf-8")
    figures = run_copy / "figures"
    assert {path.stem for path in figures.iterdir()} == RUN_FIGURES
    for name in RUN_FIGURES:
        assert base64.b64encode((figures / f"{name}.png").read_bytes()).decode() in html
        pdf = (figures / f"{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf
    assert "://" not in html


def test_a_users_matplotlib_settings_neither_change_the_report_nor_are_changed(run_copy):
    def written():
        paths = [write_report(run_copy), *sorted((run_copy / "figures").iterdir())]
        return [path.read_bytes() for path in paths]

    first = written()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "figure.facecolor": "red"}):
        assert written() == first
        assert matplotlib.rcParams["font.size"] == 30


def test_a_runs_tables_hold_its_books_and_dropped_messages(run_copy):
    edit(run_copy / "summary.json", dropped_messages={"late": 1200})
    ue = yawcast.load_run(run_copy).summary["ues"]["rotating1"]
    tables = tables_of(run_copy)
    assert tables["Packets"]["rotating1"] == [*map(str, ue["packets"].values()), "0", "0.0"]
    assert tables["Dropped messages"] == {"late": ["1,200"]}


def test_a_comparisons_table_holds_means_intervals_and_paired_differences(comparison_folder):
    summary = json.loads((comparison_folder / "comparison.json").read_text())
    table = tables_of(comparison_folder)["Cost in numbers"]
    for cell, key in zip(table["round-robin"], ["cost", "cost_difference"], strict=True):
        shown = [float(part) for part in cell.replace(",", "").replace("−", "-").split("±")]
        estimate = summary["schedulers"]["round-robin"][key]
        assert shown == pytest.approx([estimate["mean"], estimate["ci95"]], abs=0.5)
    assert table["rollout"][1] == "baseline"
    assert table["Lower bound"][0] == f"{summary['lower_bound']:,.0f}"


def test_one_run_of_one_frame_of_one_ue_with_no_signal_and_no_cost_is_reported(tmp_path):
    Path("cell.toml").write_text(
        "version = 1\ntiming.period_frames = 1\ncost.power_weight = 0\n"
        '[[ue]]\nname = "only"\narrival_rate = 0\nclusters = []\n'
    )
    yawcast.compare("cell.toml", ["round-robin"], runs=1, jobs=1, out="out")
    html = write_report(tmp_path / "out").read_text(encoding="utf-8")
    assert "1 UE for 1 frame of" in html
    assert "no confidence intervals" in html
    assert "±" not in html


def test_a_killed_run_is_reported_up_to_its_last_summary(run_copy):
    edit(run_copy / "summary.json", frames=30, complete=False)
    frames = run_copy / "frames.csv"
    frames.write_bytes(frames.read_bytes()[:-25])
    page = read_page(run_copy)
    assert "30 frames of 25 ms. The run was stopped" in page.lead
    assert page.plates[0].figure.axes[0].get_xlim() == pytest.approx((0, 0.75))


def test_a_run_killed_before_its_first_frame_gets_tables_alone(run_copy):
    edit(run_copy / "summary.json", frames=0, complete=False)
    html = write_report(run_copy).read_text(encoding="utf-8")
    assert "rotating1" in html
    assert "<img" not in html


def test_captions_say_which_part_of_a_large_run_is_shown(tmp_path, monkeypatch):
    monkeypatch.setattr(timelines, "_MOST_ROWS", 18 * 320)
    yawcast.run(small(ue__count=9, timing__periods=17), "round-robin", out=tmp_path)
    shown = {
        plate.name: re.findall(r"first (\d+ of \d+ \w+)", plate.caption)
        for plate in read_page(tmp_path).plates
    }
    assert shown == {
        "field-of-view": ["300 of 340 frames", "8 of 18 UEs"],
        "snr-and-queue": ["300 of 340 frames"],
        "frame-cost-cdf": ["320 of 340 frames"],
        "power-delay-buffers": ["320 of 340 frames", "16 of 18 UEs"],
    }


@pytest.mark.parametrize(
    ("path", "message"),
    [("missing", "No such file"), ("run/frames.csv", "Not a directory"), (".", "holds neither")],
)
def test_a_path_with_no_results_is_refused(run_copy, path, message):
    with pytest.raises(yawcast.InputError, match=message):
        write_report(Path(path))


def test_an_unfinished_comparison_says_how_to_resume(comparison_copy):
    (comparison_copy / "comparison.json").unlink()
    with pytest.raises(yawcast.InputError, match=r"not finished.*--out comparison$"):
        write_report(comparison_copy)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("run/summary.json", "{", r"summary\.json is damaged"),
        ("run/summary.json", {"cost": "much"}, r"summary\.json is damaged\. cost"),
        ("run/summary.json", {"frames": 41}, "ends before the 41 frames"),
        ("run/frames.csv", "frame,ue\n", r"frames\.csv"),
        ("run/clusters.csv", "ue\nstatic1,nan,0,1\n", r"clusters\.csv"),
        ("comparison/comparison.json", {"schedulers": {}}, "damaged. schedulers"),
        ("comparison/comparison.json", {"baseline": "other"}, "different schedulers"),
        ("comparison/inputs.json", {"schedulers": 3}, "inputs.json is damaged"),
        ("comparison/journal.jsonl", "", "holds 0 of the 3 runs"),
        ("comparison/examples/rollout/summary.json", "", r"rollout/summary\.json is damaged"),
    ],
)
def test_damaged_contents_are_named(run_copy, comparison_copy, name, content, message):
    path = Path(name)
    if isinstance(content, dict):
        edit(path, **content)
    else:
        path.write_text(content)
    with pytest.raises(yawcast.InputError, match=message):
        write_report(Path(path.parts[0]))


def test_a_figure_that_cannot_be_written_is_named(run_copy):
    shutil.copy(run_copy / "frames.csv", run_copy / "figures")
    with pytest.raises(yawcast.RunError, match=r"Cannot write run/figures/field-of-view\.png"):
        write_report(run_copy)

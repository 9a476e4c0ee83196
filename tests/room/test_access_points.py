"""A room with several access points, and fading with memory."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from channel_emulator.setup import load_emulator_setup
from common.errors import InputError
from common.pose import rotations
from common.radio.panels import Panels
from tests.support.rooms import best_beams, maze, reference_room, room, true_pairs, world_of
from yawcast.reports.channel import describe_channel

WEST = {"position_m": [0.1, 4, 2.8], "pitch_deg": 12}
EAST = {"position_m": [11.9, 3, 2.8], "yaw_deg": 180, "rows": 2, "columns": 3}


def test_each_access_point_has_the_channel_that_it_would_have_alone():
    both, west, east = (world_of(room(room__ap=aps)) for aps in ([WEST, EAST], [WEST], [EAST]))
    ue_beams, bs_beams = list(range(12)), [5, 32 + 4] * 6
    gains, scene = both.gains(350, ue_beams, bs_beams), both.scene(350, ue_beams, bs_beams)
    for first, (alone, beam) in enumerate(((west, 5), (east, 4))):
        own = alone.scene(350, ue_beams, [beam] * 12)
        assert gains[first::2] == alone.gains(350, ue_beams, [beam] * 12)[first::2]
        for key in ("beam_loss_db", "blockage_db", "views"):
            assert getattr(scene, key)[first::2] == getattr(own, key)[first::2]
    assert west.gains(350, ue_beams, [5] * 12) == world_of(room()).gains(350, ue_beams, [5] * 12)


def test_a_sweep_covers_every_access_point():
    world = world_of(room(room__ap=[WEST, EAST], ue__count=2))
    sweep = world.updates(40, [3, 20])[1]
    errors_db = 10 * np.log10(sweep.gains / (true_pairs(world, 40, 1)[20] + sweep.noise_floor))
    assert len(errors_db) == 38
    assert errors_db.std() == pytest.approx(1, abs=0.3)
    assert [panel.beams for panel in world.briefing(0, 0).equipment.bs_panels] == [32, 6]
    assert world_of(room()).briefing(0, 0).equipment.bs_panels is None


def test_told_paths_say_which_access_point_they_leave_and_give_the_true_gains():
    world = world_of(maze(tracking__beams="tracked"))
    for ue, told in world.updates(2500, [0] * 8).items():
        equipment, (_, yaw_rad, _, tilt) = (
            world.briefing(0, ue).equipment,
            world.readings(2500).of(ue),
        )
        on_head = np.array(told.arrivals) @ rotations(np.array([yaw_rad, *tilt[:2]]))
        at_ue = Panels(equipment.panels).gains(on_head).T * told.gains
        at_bs = [
            Panels([panel]).gains(np.array(told.departures)).T * np.equal(told.access_points, ap)
            for ap, panel in enumerate(equipment.bs_panels)
        ]
        assert at_ue @ np.vstack(at_bs).T == pytest.approx(
            true_pairs(world, 2500, ue), rel=1e-9, abs=0
        )


def test_two_access_points_on_one_channel_give_the_prototypes_snr_and_sinr():
    aps = [{"position_m": [0.1, y_m, 2.7], "pitch_deg": 15, "channel": 1} for y_m in (3, 6)]
    ues = [
        {"name": "a", "position_m": [6, 2.6, 1.5], "yaw_deg": 185},
        {"name": "b", "position_m": [7, 5.3, 1.5], "yaw_deg": 165},
    ]
    scenario = maze(ue=ues, room={"size_m": [10, 8, 3], "ap": aps, "blockage": False})
    world, link = world_of(scenario), scenario.link
    ue_beams, bs_beams = best_beams(world, 0)
    heard = world.mean_gains(0, ue_beams, bs_beams) * link.max_power_w / link.noise_w
    snr, interference = heard.diagonal(), heard[:, ::-1].diagonal()
    assert 10 * np.log10(snr) == pytest.approx([43.43, 43.29], abs=0.02)
    assert 10 * np.log10(snr / (1 + interference)) == pytest.approx([24.34, 25.84], abs=0.02)


def test_asking_for_an_earlier_frame_in_every_frame_surveys_nothing_twice():
    world, beams = world_of(maze(ue__count=3)), [1, 2, 3]
    blocks = []
    for frame in range(2, 700):
        for asked in (frame, frame - 2):
            world.gains(asked, beams, beams)
            blocks.append(world.geometry(asked)[0])
        world.draw_ahead(frame)
    assert len({id(block) for block in blocks}) == 4


def test_names_and_channels_left_out_are_each_access_points_own():
    scenario = room(room__ap=[WEST, EAST | {"name": "door", "channel": 1}, WEST])
    named = [(ap.name, ap.channel) for ap in scenario.room.access_points]
    assert named == [("ap1", 2), ("door", 1), ("ap3", 3)]
    assert scenario.beam_counts[1] == 70
    Path("saved.toml").write_text(scenario.to_toml())
    assert room("saved.toml") == scenario
    moved = room(scenario, **{"room.ap.3.pitch_deg": 1})
    assert moved.fingerprint() != scenario.fingerprint()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"room__ap": [WEST | {"channel": 3}] * 2}, "ap1, ap2 share channel 3, and the ideal link"),
        ({"room__ap": [WEST] * 17}, "from 1 to 16"),
        ({"room__ap": [WEST, EAST | {"name": "AP1"}]}, "2 access points are named"),
        ({"room__ap": [WEST, {"position_m": [13, 1, 1]}]}, r"ap\.2\.position_m is outside"),
        ({"room__ap": [WEST], "room__bs__rows": 2}, "either room.bs or"),
        ({"room__ap": [WEST | {"rows": 16, "columns": 32}] * 16}, "past the limit"),
        ({"room__ap": [WEST, EAST], "ue__channel": {"file": "a", "tx": 0}}, "each of the 2"),
        ({"source": "paper", "ue__channel": {"file": "a", "tx": [0, 1]}}, "only one BS"),
    ],
)
def test_access_points_that_cannot_work_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        room(**keys)


def test_more_channels_than_the_band_holds_get_a_warning():
    radio = {"link": "802.11ad", "bandwidth_mhz": 1760}
    six, seven = (world_of(room(room__ap=[WEST] * n, radio=radio, ue__count=1)) for n in (6, 7))
    assert six.warnings(1) == []
    assert "7 channels, but 57 to 71 GHz holds only 6" in seven.warnings(1)[0]


def test_a_ray_tracers_file_gives_each_access_point_its_own_link():
    angles = {"AODAZ": [0], "AOAAZ": [180], "AODEL": [90], "AOAEL": [90], "Delay": [1e-8]}
    links = [{"TX": tx, "RX": 9, "Gain": [-80 - tx]} | angles for tx in (1, 2, 3)]
    Path("qd.json").write_text("\n".join(map(json.dumps, links)))
    scenario = room(room__ap=[WEST, EAST], ue__channel={"file": "qd.json", "tx": [3, 1], "rx": 9})
    shown = describe_channel(scenario, None, 0, 0)
    paths = [(path["access_point"], round(path["gain_db"])) for path in shown["paths"]]
    assert paths == [("ap1", -83), ("ap2", -81)]
    assert any("position_m does not move them" in warning for warning in shown["warnings"])
    assert len(load_emulator_setup(scenario).contents.links) == 2


def test_fading_with_memory_stays_rician_and_forgets_within_two_coherence_times():
    scenario = reference_room(timing__frame_ms=1, room__coherence_ms=4, room__rician_k_db=3)
    world, k = world_of(scenario), 10**0.3
    beams = best_beams(world, 0)
    gains = np.array([world.gains(frame, *beams) for frame in range(9000)])
    fading = gains[:, 0] / true_pairs(world, 0, 0).max()
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(np.sqrt(fading[2::9]), rice.cdf).pvalue > 0.01
    after = {lag: np.corrcoef(fading[:-lag], fading[lag:])[0, 1] for lag in (1, 8)}
    # Frames next to each other are a sixteenth of a turn apart in the mix.
    alike = np.cos(np.pi / 8)
    assert after == pytest.approx({1: (2 * k * alike + alike**2) / (2 * k + 1), 8: 0}, abs=0.05)
    assert world_of(scenario).gains(2001, *beams) == gains[2001].tolist()

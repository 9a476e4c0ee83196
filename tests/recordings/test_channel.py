import json

import numpy as np
import pytest

from common.cluster import MAX_CLUSTERS, Cluster
from common.errors import InputError
from common.recordings.channel import read_channel
from common.recordings.motion import read_motion
from common.recordings.options import ChannelFile, MotionFile

CDL = {"los": 1, "cASA": 8, "cASD": 5, "powers": [0, 0], "aoa": [-180, 90], "aod": [0, 30]}


def read(file, **options):
    return read_channel(ChannelFile(file=file, **options))


def link(tx=0, rx=1, gain=((-80, -90),), aoa=((180, 270),), aod=((0, 330),)):
    return json.dumps({"TX": tx, "RX": rx, "Gain": gain, "AOAAZ": aoa, "AODAZ": aod}) + "\n"


def test_a_path_on_the_left_enters_the_view_when_the_ue_turns_left(write):
    # The UE faces north (azimuth 90°). A path from azimuth 210° is 120° to its left, behind its
    # array. After a quarter turn to the left it faces west (180°), and the path is 30° to its left.
    [path] = read(write(link(gain=[[-80]], aoa=[[210]], aod=[[0]])), ue_heading_deg=90.0).clusters
    turn = write("t,w,x,y,z\n0,1,0,0,0\n1,0.7071,0,0,0.7071\n")
    yaw_deg = np.degrees(read_motion(MotionFile(file=turn, up_axis="z")).yaw_rad)
    assert path.aoa_deg + yaw_deg == pytest.approx([-120, -30])


def test_the_arrays_face_the_strongest_path_unless_told_otherwise(write):
    direct, echo = read(write(link())).clusters
    assert (direct.aoa_deg, direct.aod_deg, echo.aoa_deg, echo.aod_deg) == (0, 0, -90, 30)
    assert read(write(link()), bs_heading_deg=20.0).clusters[0].aod_deg == 20


def test_a_traced_path_is_one_ray_and_keeps_its_power_when_spread(write):
    traced = read(write(link())).clusters[0]
    assert (traced.rays, traced.aoa_spread_deg, traced.aod_spread_deg) == (1, 0, 0)
    assert traced.ray_variance * 1e8 == pytest.approx(1)
    spread = read(write(link()), rays=10, aoa_spread_deg=3.0).clusters[0]
    assert (spread.rays, spread.aoa_spread_deg, spread.aod_spread_deg) == (10, 3, 0)
    assert spread.ray_variance * 1e9 == pytest.approx(1)


def test_the_link_and_step_are_chosen_by_option(write):
    file = write(link() + link(1, 0, [[-70, -71], -60], [[1, 2], 3], [[4, 5], 6]))
    with pytest.raises(InputError, match=r"`tx`, `rx` to one of \(0, 1\), \(1, 0\)"):
        read(file)
    [path] = read(file, tx=1, step=1).clusters
    assert path.ray_variance * 1e6 == pytest.approx(1)
    with pytest.raises(InputError, match="`step` from 0 to 1"):
        read(file, tx=1, step=2)


def test_only_the_strongest_paths_are_kept_past_the_limit(write):
    gain_db = np.linspace(-150, -90, MAX_CLUSTERS + 50)
    channel = read(write(link(gain=[list(gain_db)], aoa=[[0] * 1050], aod=[[0] * 1050])))
    assert 10 * np.log10([c.ray_variance for c in channel.clusters]) == pytest.approx(gain_db[50:])
    assert any("strongest 1,000 of 1,050" in note for note in channel.notes)


def test_a_cdl_table_shares_the_path_loss_between_its_ray_and_clusters(write):
    sight, cluster = read(write(json.dumps(CDL, indent=1)), path_loss_db=100.0).clusters
    assert (sight.rays, sight.aoa_spread_deg, sight.aoa_deg) == (1, 0, 0)
    assert (cluster.rays, cluster.aoa_spread_deg, cluster.aod_spread_deg) == (20, 8, 5)
    assert (cluster.aoa_deg, cluster.aod_deg) == (90, -30)
    assert [c.rays * c.ray_variance * 1e10 for c in (sight, cluster)] == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    "text",
    [
        "aoa_deg,aod_deg,gain_db\n30,-10,-100\n",
        "Path loss (dB);AoD (°);AoA (°);AoA elevation\n100;350;30,0;5\n",
        "aoa_rad aod_rad power\n0.5235988 -0.1745329 1e-10\n",
    ],
)
def test_a_csv_row_is_a_path_from_the_boresights(write, text):
    [path] = read(write(text)).clusters
    assert (path.aoa_deg, path.aod_deg, path.ray_variance * 1e10) == pytest.approx((30, -10, 1))
    assert path.rays == 1


def test_azimuths_in_a_csv_are_converted(write):
    file = write("aoa_az,aod_az,gain\n30,10,-100\n")
    [path] = read(file, ue_heading_deg=0.0, bs_heading_deg=0.0).clusters
    assert (path.aoa_deg, path.aod_deg) == (-30, -10)


def test_a_csv_of_scenario_keys_gives_the_same_clusters(write):
    [path] = read(write("aoa_deg,aod_deg,ray_variance,aoa_spread_deg\n3,4,1e-14,2\n")).clusters
    assert path.ray_variance * 1e14 == pytest.approx(1)
    assert path == Cluster(aoa_deg=3, aod_deg=4, ray_variance=path.ray_variance, aoa_spread_deg=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(CDL), "`path_loss_db`"),
        (link() + link()[:30], "line 2: not valid JSON"),
        (link(aoa=[[1]]), "not equally many"),
        (link(gain=[[]], aoa=[[]], aod=[[]]), "no paths at step 0"),
        ('{"TX": 0}', "line 1: rx: Field required"),
        ("aoa,aod,gain_db\n1,2,-90\n", "`angle_unit`"),
        ("aoa,aod,gain\n10,20,90\n", "`power_unit`"),
        ("aoa,aod,power_db\n10,20,0\n30,40,-3\n", "relative, set `path_loss_db`"),
        ("aoa,aod,power_dbm\n10,20,-60\n", "received power"),
        ("aoa,aod,gain,rays\n10,20,-90,0\n", "path 1: rays"),
    ],
)
def test_a_channel_that_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read(write(text))


def test_an_option_for_another_kind_of_file_is_not_ignored(write):
    with pytest.raises(InputError, match="`step` does not apply"):
        read(write("aoa,aod,gain\n10,20,-90\n"), step=3)
    with pytest.raises(InputError, match="`angles` does not apply"):
        read(write(link()), angles="boresight")

"""Small files written in the style of each tool's export."""

import re
import tracemalloc

import numpy as np
import pytest

from cosim import DceeError
from cosim.routes.reader import read_route

DEGREE = 111_195.08  # m of a great circle


def grade_at(route, *places):
    return np.interp(places, route.positions, route.signals["grade"])


def net_climb(route):
    grade = route.signals["grade"]
    return np.sum(np.diff(route.positions) * (grade[1:] + grade[:-1]) / 2)


@pytest.mark.parametrize(
    "header",
    [
        "cycSecs,cycMps,cycGrade,cycRoadType",
        "time_s,mps,grade,road_type",
        "time_seconds,speed_meters_per_second,grade,pwr_max_chrg_watts",
    ],
)
def test_fastsim(read, header):
    route = read(f"{header}\n0,0,0,0\n10,10,0.01,0\n20,10,0.02,0\n30,0,0,0\n")
    assert route.axis == "distance" and route.positions.tolist() == [0, 50, 150, 200]
    assert list(route.signals) == ["grade"] and route.notes == ()
    assert route.signals["grade"].tolist() == [0, 0.01, 0.02, 0]


@pytest.mark.parametrize("heading", ["grade [%]", "Grade %", "cycGrade (%)"])
def test_a_unit_in_an_exports_heading_wins(read, heading):
    assert read(f"time_s,mps,{heading}\n0,9,0.3\n5,9,0.3").signals["grade"][0] == 0.003


def test_a_stop_in_a_log_adds_no_road(read):
    speeds = [36, 0, 0, 0, 0, 36]
    rows = "".join(f"{10 * row},{speed},{row}\n" for row, speed in enumerate(speeds))
    route = read("time [s],speed [km/h],grade [%]\n" + rows)
    assert route.positions == pytest.approx([0, 50, 50, 100])
    assert route.signals["grade"] == pytest.approx([0, 0.01, 0.04, 0.05])


@pytest.mark.parametrize(("speed", "length"), [(1, 98), (20, 20 * 1049)])
def test_a_gap_in_a_log_is_driven_unless_the_car_was_parked(read, speed, length):
    rows = "".join(f"{time},{speed}\n" for time in [*range(50), *range(1000, 1050)])
    route = read("time [s],speed [m/s]\n" + rows)
    assert route.end == length and not route.signals["grade"].any()
    assert "line 52: The speed has a gap of 951 s" in route.notes[0] and "flat" in route.notes[1]


def test_what_decides_between_clock_and_distance(read):
    text = "time,distance,speed,wind\n0,0,10,1\n5,90,10,2"
    assert read(text).end == 90
    assert read(text, columns={"speed": "speed"}).end == 50
    for ignore in (["distance"], ["distance", "speed"]):
        assert (read(text, ignore=ignore).axis, read(text, ignore=ignore).end) == ("time", 5)
    assert read("time,lat,lon,grade\n0,0,0,0\n5,0,1,0").axis == "time"


def test_a_speed_that_cannot_be_in_metres_a_second_is_not_integrated(read):
    route = read("time,speed,wind\n0,60,1\n5,120,2")
    assert route.axis == "time" and "'speed [km/h]'. The column is not used" in route.notes[0]
    with pytest.raises(DceeError, match=r"line 3: speed is 120.*'speed \[km/h\]'"):
        read("time,speed\n0,60\n5,120")


@pytest.mark.parametrize(
    "header",
    ["<s>,<v>,<grad>,<stop>", "<s> [m], <v> [km/h], <grad> [%], <stop> [s]", "s,v,grad,stop"],
)
def test_vecto(read, header):
    rows = "0,0,0,2\n1,60,0.5,0\n1000,0,1.5,10\n1001,80,1.5,0\n3000,80,-1,0\n3001,0,-1,5"
    route = read(f"{header}\n{rows}", name="cycle.vdri")
    assert route.positions.tolist() == [0, 1, 1000, 1001, 3000, 3001]
    assert route.signals["grade"] == pytest.approx([0, 0.005, 0.015, 0.015, -0.01, -0.01])
    assert 3.6 * route.signals["speed_limit"] == pytest.approx([60, 60, 80, 80, 80, 80])
    assert "stops, 17 s in all, at 0 m, 1000 m, 3001 m" in route.notes[0]


def test_a_vecto_cycle_against_time_is_a_log(read):
    route = read("<t>,<v>,<grad>,<gear>\n0,36,1,3\n10,36,2,3")
    assert route.end == pytest.approx(100) and list(route.signals) == ["grade"]


VISUALIZER = "type,latitude,longitude,altitude (m),slope (%),distance (km),distance_interval (m)\n"
TRACK = "T,0,0,100.0,,0.000,\nT,0,0.009,120.0,2.0,1.000,1000\nT,0,0.018,110.0,-1.0,2.000,1000\n"


@pytest.mark.parametrize("ignore", [[], ["altitude"]])
@pytest.mark.parametrize("delimiter", ",\t")
def test_gps_visualizers_slope_belongs_to_the_stretch_before_its_row(read, delimiter, ignore):
    route = read((VISUALIZER + TRACK).replace(",", delimiter), ignore=ignore)
    assert grade_at(route, 1, 999, 1001, 1999) == pytest.approx([0.02, 0.02, -0.01, -0.01])
    assert net_climb(route) == pytest.approx(10) and route.notes == ()


def test_gps_visualizers_waypoints_are_left_out_and_its_tracks_joined(read):
    elsewhere = TRACK.replace("T,0,", "T,5,").replace(",1", ",9", 1).replace(",120", ",920")
    elsewhere = elsewhere.replace(",110", ",910")
    route = read(f"{VISUALIZER}W,3,3,500,,,\n\n{VISUALIZER}{TRACK}\n{VISUALIZER}{elsewhere}")
    assert route.end == 4000 and net_climb(route) == pytest.approx(20)
    assert "line 10: Another track begins" in route.notes[0]


STRAVA = "time,distance,altitude,velocity_smooth,grade_smooth\n"


def test_stravas_grade_is_in_percent(read):
    route = read(STRAVA + "0,0,10,20,0\n50,1000,16,20,1.2\n100,2000,22,20,0")
    assert route.positions.tolist() == [0, 1000, 2000] and route.notes == ()
    assert route.signals["grade"] == pytest.approx([0, 0.012, 0])


def test_stravas_altitude_is_smoothed_where_its_grade_is_rough(read):
    rows = "".join(f"{k},{5 * k},{0.1 * k:.1f},5,{2 + 30 * (-1) ** k}\n" for k in range(200))
    assert read(STRAVA + rows).signals["grade"] == pytest.approx(0.02)


def torque(month="Feb", gps_speed="20", clock="{day}-{month}-2022 {time}.403"):
    """100 s north at 20 m/s and 3 %, over midnight; no fix at first, and a restart halfway."""
    fixed = "GPS Time, Device Time, Longitude, Latitude,GPS Speed (Meters/second), Altitude, G(x)"
    lines = [fixed + ",Distance to empty (Estimated)(km),Speed (OBD)(km/h),Engine RPM(rpm)"]
    for k in range(-3, 101):
        second = (86370 + k) % 86400
        time = f"{second // 3600:02}:{second // 60 % 60:02}:{second % 60:02}"
        device = clock.format(day=22 + (k >= 30), month=month, time=time, short=time[3:])
        gps = f"11.5,{48 + 20 * k / DEGREE:.8f},{gps_speed},{500 + 0.6 * k:.1f}"
        if k == 50:
            lines.append(fixed + ",Speed (OBD)(km/h)")
        rest = "72" if k >= 50 else "-,72,∞"
        row = f"Tue Feb 22 {time} GMT+01:00 2022,{device},{gps},0.1,{rest}"
        lines.append(row if k >= 0 else f"-,{device},-,-,-,-,0.1,-,-,-")
    return "\n".join(lines)


@pytest.mark.parametrize(
    "style",
    [{}, {"month": "févr."}, {"gps_speed": "-"}, {"gps_speed": "0"}, {"clock": "{short}.4"}],
)
def test_torque(read, style):
    route = read(torque(**style))
    assert route.end == pytest.approx(2000) and "Torque" in route.source
    assert route.signals["grade"] == pytest.approx(0.03)


def test_a_speed_at_odds_with_the_fixes_gets_a_note(read):
    notes = read(torque(gps_speed="10")).notes
    assert "speed gives 1000 m, but latitude and longitude 2000 m" in notes[0]
    fixes = {"latitude": "Latitude", "longitude": "Longitude"}
    assert read(torque(gps_speed="10"), columns=fixes).end == pytest.approx(2000, abs=0.01)


def gpx(*parts, tag="trkpt", frame="<trk><trkseg>{}</trkseg></trk>", extra=""):
    def point(north, east, height):
        ele = "" if height is None else f"<ele>{height}</ele>"
        return f'<{tag} lat="{north}" lon="{east}">{ele}{extra}</{tag}>\n'

    body = "".join(frame.format("".join(point(*fix) for fix in part)) for part in parts)
    return (
        '<?xml version="1.0" encoding="UTF-16"?>\n<gpx version="1.1" creator="Ü" '
        f'xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'
    )


FIXES = [(0, 0, 100), (0, 0.009, 120), (0, 0.018, 110)]


@pytest.mark.parametrize(
    "text",
    [
        gpx(FIXES),
        gpx(FIXES, tag="rtept", frame="<rte>{}</rte>"),
        gpx(FIXES, extra="<time>noon</time><extensions><watch:hr>90</watch:hr></extensions>"),
        gpx([(60, 179.991, 100), (60, -179.991, 120), (60, -179.973, 110)]),
        gpx(FIXES[:2], [(40, 7, 900), (40.009, 7, 890)]),
        gpx(FIXES, extra="<extensions><ele>7</ele><trkpt lat='5' lon='5'/></extensions>").replace(
            "<extensions>", '<extensions xmlns:w="urn:w">', 2
        ),
        gpx(FIXES, extra="<!-- <extensions> <!ENTITY --><desc><![CDATA[</extensions>]]></desc>"),
        re.sub(r"<(/?)(?=[a-z])", r"<\1g:", gpx(FIXES)).replace("xmlns", "xmlns:g"),
        "\n " + gpx(FIXES).replace("<gpx", f"<!--{'licence ' * 999}--><gpx") + "\0" * 9,
    ],
    ids=["track", "route", "extensions", "date line", "two tracks", "two spellings", "comments"]
    + ["prefix", "padded"],
)
def test_gpx(read, text):
    route = read(text, "utf-16", name="ride.xml")
    assert route.end == pytest.approx(0.018 * DEGREE)
    assert grade_at(route, 1, 990, 1010, 2000) == pytest.approx([0.02, 0.02, -0.01, -0.01], 1e-3)


def test_a_large_gpx_file_is_never_held_whole(tmp_path):
    fixes = [(0, 20 * k / DEGREE, 100 + 0.2 * k) for k in range(2001)]
    (tmp_path / "long.gpx").write_text(gpx(fixes, extra=f"<desc>{'ü' * 5000}</desc>"), "utf-8")
    tracemalloc.start()
    route = read_route(tmp_path / "long.gpx")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (route.end, route.heights[-1]) == pytest.approx((40_000, 400))
    assert peak < (tmp_path / "long.gpx").stat().st_size / 2


@pytest.mark.parametrize("stage", ["read_gpx", "make_route"])
def test_a_lack_of_memory_is_not_blamed_on_the_file(read, monkeypatch, stage):
    monkeypatch.setattr(f"cosim.routes.reader.{stage}", lambda *_: bytearray(2**60))
    with pytest.raises(DceeError, match="does not fit in the memory"):
        read(gpx(FIXES), name="ride.gpx")


def test_jitter_at_a_stop_and_stray_fixes_add_no_road(read):
    fixes = [(48 + 20 * k / DEGREE, 11, 5) for k in range(101)]
    jitter = np.random.default_rng(0).normal(0, 1 / DEGREE, (300, 2))
    fixes[50:50] = [(fixes[50][0] + north, 11 + east, 5) for north, east in jitter]
    fixes[:0] = [(0, 0, None), (0, 0, None)]
    fixes.insert(20, (48.5, 11, 5))
    assert read(gpx(fixes)).end == pytest.approx(2000, abs=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gpx(FIXES)[:-30], "not valid GPX.*line 4"),
        (gpx([("north", 0, 1), *FIXES]), "not valid GPX.*north"),
        (gpx(FIXES, tag="wpt", frame="{}"), "waypoints make no road"),
        (gpx([(0, 0, None), (0, 1, None)]), "no elevations"),
        (gpx([FIXES[1]] * 3), "never moves"),
        ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "entities"),
    ],
    ids=range(6),
)
def test_a_gpx_file_that_gives_no_road_says_why(read, text, message):
    with pytest.raises(DceeError, match=message):
        read(text, name="ride.gpx")

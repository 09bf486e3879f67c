import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.fleet.alerts import Alerts
from epc_coverage.fleet.status import FleetView
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.messages import Beacon, Status

WELL, STUCK, SILENT = Status("driving"), Status("stuck", cause="wedged"), None


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    robots, folder = fleet_at((1, 1, 0)), tmp_path_factory.mktemp("site")
    return make_site(folder, floor_plan(2, 2), robots=robots, timezone="Asia/Tokyo")


def raised(site, *spells, earlier=()):
    """Every alert, with the seconds at which it was open. A spell is a status and its length."""
    view, alerts, found = FleetView(site, 0.0), Alerts(site.scenario, earlier), {}
    for now, status in enumerate(status for status, seconds in spells for _ in range(seconds)):
        if status:
            view.on_beacon(Beacon(0, now, Pose(1, 1, 0), status), now, now)
        alerts.review([view.condition(0, now)], now, now)
        for alert in alerts.open:
            found[alert] = found.get(alert, (now,))[0], now
    return found


def test_a_trouble_that_comes_and_goes_is_one_alert(site):
    ((alert, span),) = raised(
        site, (WELL, 10), (STUCK, 9), (WELL, 3), (STUCK, 8), (WELL, 9)
    ).items()
    assert (alert.code, alert.x, span) == ("stuck", 1, (15, 34))
    assert alert.raised_at == "1970-01-01T09:00:15+09:00"


@pytest.mark.parametrize(
    "spell", [(Status("lost"), 4), (SILENT, 12), (Status("blocked", cause="person"), 99)]
)
def test_a_hiccup_is_none(site, spell):
    assert raised(site, (SILENT, 40), (WELL, 5), spell, (WELL, 5)) == {}


def test_silence_does_not_clear_an_alert_and_an_empty_battery_is_named(site):
    stuck, silent = (found := raised(site, (STUCK._replace(charge=0.01), 9), (SILENT, 50)))
    assert found[stuck][1] == 58
    assert "battery all but empty" in silent.text


@pytest.mark.parametrize(("trouble", "last"), [(STUCK, 33), (Status("lost"), 13)])
def test_a_pause_does_not_free_a_stuck_robot(site, trouble, last):
    assert [*raised(site, (trouble, 9), (Status("paused"), 20), (WELL, 9)).values()] == [(5, last)]


def test_an_alert_from_before_a_restart_goes_on(site):
    (alert,) = raised(site, (STUCK, 9))
    assert raised(site, (SILENT, 9), (STUCK, 20), (WELL, 9), earlier=[alert]) == {alert: (0, 33)}

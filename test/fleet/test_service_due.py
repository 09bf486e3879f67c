import numpy as np
import pytest
from support.floors import floor_plan, make_site

from epc_coverage.coverage.field import CoverageField
from epc_coverage.errors import MalformedMessageError
from epc_coverage.fleet.service_due import ServiceDue
from epc_coverage.results.rule_history import GivenOrder
from epc_coverage.robot.coverage.snapshot import merge_field, pack_field

HOUR = 3600
WARD = {"name": "ward", "rect": [0, 0, 2, 2], "every": "2h", "hours": ["22:00-01:00"]}


@pytest.fixture
def site(tmp_path):
    hall = {"name": "hall", "rect": [2.6, 0, 4, 2], "every": "2h"}
    return make_site(tmp_path, floor_plan(4, 2), zones=[WARD, hall], timezone="UTC")


def covered(site, at):
    field = CoverageField(site)
    field.set_levels(np.arange(site.cells.size), 100.0, at)
    return field


@pytest.mark.parametrize("looks", [1, 50])
def test_a_deadline_counts_only_open_time(site, looks):
    start, field = site.scenario.start_time, covered(site, 0.5 * HOUR)
    orders = [
        GivenOrder(start + hours * HOUR, kind, "hall")
        for hours, kind in ((1, "close"), (20, "open"))
    ]
    due = ServiceDue(site, start, orders)
    for now in np.linspace(22.75 * HOUR, HOUR, looks)[::-1].tolist():
        due.update(field, now, start + now)
    ward, hall = due.zones()
    assert (ward.served_ago_s, ward.due_in_s, ward.overdue) == (22.25 * HOUR, 0.75 * HOUR, 0)
    assert (hall.due_in_s, hall.overdue) == (-1.25 * HOUR, 1)


def test_a_spill_is_no_visit_and_a_missed_corner_is_no_failure(site):
    start, field, everywhere = (
        site.scenario.start_time,
        CoverageField(site),
        np.arange(site.cells.size),
    )
    due = ServiceDue(site, start)
    due.update(field, 60, start + 60)
    assert due.zones()[1][:3] == ("hall", 0, None)
    field.set_levels(everywhere[:-5], 100.0, 100)
    due.update(field, 200, start + 200)
    field.set_levels(everywhere, 0.0, 300)
    due.update(field, 400, start + 400)
    assert (due.zones()[1].served_ago_s, due.is_dirty.all()) == (300, True)


def test_a_snapshot_brings_only_later_visits(site, tmp_path):
    packed = pack_field(site, *covered(site, 10).export(40))
    own = CoverageField(site)
    own.set_levels(np.arange(9), 50.0, 995)
    merge_field(site, own, packed, 1000)
    assert (set(own.swept_at[:9]), set(own.swept_at[9:])) == ({995}, {970})
    other = make_site(tmp_path, floor_plan(4, 2))
    for wrong, text in ((other, packed), (site, packed[:-40]), (site, packed + "é")):
        with pytest.raises(MalformedMessageError):
            merge_field(wrong, CoverageField(wrong), text, 0)

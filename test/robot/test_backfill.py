"""Beacons that were missed are made up for from their sender's log."""

import numpy as np
import pytest
from support.floors import fleet_at, floor_plan, make_site

from epc_coverage.errors import MalformedMessageError
from epc_coverage.geometry.pose import Pose
from epc_coverage.robot.coverage.backfill import LOGGED_S, Excerpt, Gaps, PoseHistory, Span
from epc_coverage.robot.coverage.tracker import CoverageTracker
from epc_coverage.robot.messages import DRIVING, Beacon, Status


def beacon_at(time, clock_offset=0.0):
    return Beacon(0, time + clock_offset, Pose(0.3 + 0.3 * time, 1.0, 0.0), Status(DRIVING))


@pytest.mark.parametrize("clock_offset", [0.0, 3600.0, 1.8e9])
def test_an_outage_leaves_the_field_that_a_perfect_network_does(tmp_path, clock_offset):
    site = make_site(tmp_path, floor_plan(8, 2), robots=fleet_at((1, 1)), half_life=20)
    perfect, mended, log, gaps = (
        CoverageTracker(site),
        CoverageTracker(site),
        PoseHistory(),
        Gaps(1, 1.0),
    )
    for now in (step / 5 for step in range(100)):
        beacon = beacon_at(now, clock_offset)
        log.add(beacon)
        perfect.on_beacon(beacon, now)
        if not (now < 2 or 5 < now < 15):
            gaps.on_beacon(beacon, now)
            mended.on_beacon(beacon, now)
    assert mended.field.levels(20).sum() < 0.6 * perfect.field.levels(20).sum()
    rng = np.random.default_rng(0)
    for now in range(20, 30):
        for page in (page for span in gaps.wanted(now) for page in span.pages()):
            is_lost = rng.random() < 0.3
            for beacons, offset in [] if is_lost else gaps.close_with(log.excerpt(page)):
                mended.catch_up(beacons, offset)
    assert mended.field.levels(20) == pytest.approx(perfect.field.levels(20), abs=1e-6)
    assert gaps.wanted(30) == []


def test_a_restarted_node_asks_for_what_its_checkpoint_lacks_but_not_for_good():
    before, after = Gaps(2, 1.0), Gaps(2, 1.0)
    before.on_beacon(beacon_at(0), 0)
    before.wanted(100)
    for time in (100, 100.5):
        before.on_beacon(beacon_at(time), time)
    after.resume_from(before.heard())
    after.on_beacon(beacon_at(110), 5)
    assert after.wanted(6) == [Span(0, 0, 110)]
    assert after.wanted(60) == []


def test_a_log_forgets_what_is_old_or_from_before_its_clock_was_set():
    log, always = PoseHistory(), Span(0, -1e9, 1e9)
    for time in range(1000):
        log.add(beacon_at(time))
    assert log.excerpt(always).rows[0] == 999 - LOGGED_S
    log.add(beacon_at(5))
    assert len(log.excerpt(always).rows) == 5


def test_an_excerpt_of_the_wrong_size_is_refused():
    with pytest.raises(MalformedMessageError):
        Excerpt.from_packet({**Span(0, 0, 1).to_packet(), "rows": (1.0, 2.0)}, 1)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize("keys", [{}, {"gain": "uniform"}])
def test_a_sweep_that_is_heard_of_late_does_not_clean_a_later_spill(tmp_path, keys, restarts):
    site = make_site(tmp_path, floor_plan(8, 2), robots=fleet_at((1, 1)), **keys)
    tracker = CoverageTracker(site)
    tracker.mark_dirty(3.0, 1.0, 0.5, now=30.0)
    if restarts:
        saved, tracker = tracker.field.export(31.0), CoverageTracker(site)
        tracker.field.restore(np.arange(site.cells.size), *saved, 31.0)
    tracker.catch_up([beacon_at(step / 5) for step in range(100)], 0.0)
    levels = site.on_map(tracker.field.levels(32.0))
    assert levels[site.grid.cell_at(3.0, 1.0)] == 0
    assert levels[site.grid.cell_at(2.0, 1.0)] > 50
    tracker.catch_up([beacon_at(step / 5) for step in range(100)], 40.0)
    assert site.on_map(tracker.field.levels(60.0))[site.grid.cell_at(3.0, 1.0)] > 50

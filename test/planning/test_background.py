"""Background work ends when nobody will take its result."""

import os
import subprocess
import sys
import threading
import time

import pytest
from support.floors import ROOT, floor_plan, make_site

from epc_coverage.geometry.pose import Pose
from epc_coverage.planning import sweep
from epc_coverage.planning.background import in_background, stop_if_abandoned
from epc_coverage.planning.tours import optimiser
from epc_coverage.world.region import Region

ENDLESS = """
import time
from epc_coverage.planning.background import in_background, stop_if_abandoned

def work():
    while True:
        stop_if_abandoned()
        time.sleep(0.01)

in_background(work)
try:
    raise KeyboardInterrupt
except KeyboardInterrupt:
    print("interrupted")
"""


def test_results_and_errors_reach_the_caller():
    assert in_background(lambda: stop_if_abandoned() or 7).result() == 7
    with pytest.raises(ZeroDivisionError):
        in_background(lambda: 1 / 0).result()


def test_an_interrupted_program_does_not_wait_for_it():
    command, env = [sys.executable, "-c", ENDLESS], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, capture_output=True, text=True, timeout=30, env=env)
    assert (done.returncode, done.stdout, done.stderr) == (0, "interrupted\n", "")


def test_a_new_region_stops_the_build_for_the_old_one(tmp_path, monkeypatch):
    monkeypatch.setattr(sweep, "_QUICK_LANES", 20)
    monkeypatch.setattr(sweep, "_STARTER_LANES", 10)
    stitch, builders, began = optimiser.stitch, [], threading.Event()

    def slow_in_background(*arguments):
        if threading.current_thread() is not threading.main_thread():
            builders.append(threading.current_thread())
            began.set()
            while True:
                stop_if_abandoned()
                time.sleep(0.01)
        return stitch(*arguments)

    monkeypatch.setattr(optimiser, "stitch", slow_in_background)
    site = make_site(tmp_path, floor_plan(4, 4))
    planner, robot = sweep.SweepPlanner(site, site.scenario.robots[0]), site.scenario.robots[0]
    for own in (site.floor, site.floor & (site.grid.axes()[0] < 0.6)):
        planner.assign(region := Region.of(own))
        levels = 0 * site.wall_distance[sweep.field_window(site, robot, region)]
        assert len(planner.plan(Pose(0.5, 0.5, 0), levels))
        assert began.wait(10)
    builders[0].join(10)
    assert not builders[0].is_alive()

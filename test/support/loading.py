"""All that `epc check` does to a file, and a scenario that uses every kind of key."""

import contextlib
import json
import warnings

from benchmarks.rigs.odd_files import HEAD
from epc_coverage.errors import InputError
from epc_coverage.results.summary import site_figures
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.world.building import build_site
from epc_coverage.world.reachability import find_cut_off

SCENARIO = f"""{HEAD}keepout_mask: map.yaml
grey_is_free: false
margin: 0.05
step: 0.25
target: {{image: map.img, black: 10, white: 90}}
half_life: {{bottom: 10m, top: 1h}}
importance: 0.5
every: 2h
gain: pointwise
lane_overlap: 0.01
zones:
  - name: kitchen
    polygon: [[0, 0], [1.5, 0], [1, 2]]
    decay: 0.99
    every: 90s
  - {{name: stairs, polygon: [[2, 0], [2.1, 0], [2.1, 1.6], [2, 1.6]], keepout: true}}
robots:
  - &first
    name: tb1
    start: [1.0, 1.0, 0.5]
    dock: [0.5, 0.5]
    radius: 0.177
    coverage_radius: 0.186
    battery: {{runtime: 3h, charge_time: 1.5h, start: 0.5}}
    footprint: [[0, -0.1], [0.1, 0], [0, 0.1]]
    lidar_mount: {{x: 0.1, upside_down: yes}}
  - {{name: tb2, speed: 0.3, production: 80, falloff: 0.1, capability: 2}}
events:
  - {{time: 600, fail: tb2}}
  - {{time: 20m, drain: tb1, to: 0.1}}
  - {{time: 2m, obstacle: [[1, 1], [1.5, 1], [1.5, 1.5]], lasts: 5m}}
  - {{time: 30m, network: {{loss: 0.3, cut_off: [tb2]}}}}
"""


def load_or_refuse(path):
    """Whether it loads. Anything but an `InputError` is raised, and so are overflows."""
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        site = build_site(read_scenario(path)).with_starts(0)
        json.dumps(site_figures(site), allow_nan=False)
        find_cut_off(site)
        return True
    return False

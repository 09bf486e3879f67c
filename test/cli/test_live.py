"""Which scenario the commands that watch a fleet go by. The fleet is a stand-in."""

import sys
from argparse import Namespace
from types import SimpleNamespace

import pytest
from support.floors import floor_plan, write_scenario

from epc_coverage.cli import live
from epc_coverage.errors import InputError
from epc_coverage.scenario.bundle import pack
from epc_coverage.scenario.loading import read_scenario


def test_the_fleet_is_asked_once_for_a_name_that_the_file_lacks(tmp_path, monkeypatch):
    source = write_scenario(tmp_path, floor_plan(3, 2), robots=[{"name": "old"}])
    bundle, asked = pack(read_scenario(source)), []
    source.write_text(source.read_text().replace("old", "new"))
    fleet = SimpleNamespace(fetch_running=lambda timeout: asked.append(timeout) or bundle)
    monkeypatch.setitem(sys.modules, "epc_coverage.ros.operator.revision", fleet)
    monkeypatch.setattr(live, "has_ros", lambda: True)
    monkeypatch.setattr(live, "require_ros", lambda _: None)

    def watch(name):
        arguments = Namespace(scenario=source, robots=[name], timeout="1s")
        site, _, has_map = live.watch_fleet(
            arguments, lambda s, *_: (s.scenario.map.exists(), True)
        )
        return site.scenario.names, has_map, len(asked)

    assert watch("new") == (["new"], True, 0)
    assert watch("old") == (["old"], True, 1)
    with pytest.raises(InputError, match="none is called 'neither'"):
        watch("neither")

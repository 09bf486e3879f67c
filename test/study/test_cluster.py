"""Studies on a real Dask scheduler, whose workers cannot see the client's files."""

import json
import signal
import socket
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.cli import METHOD, assert_refused, epc, succeed
from support.cluster import dask_cluster
from support.comparisons import figures, table
from support.floors import fleet_at, floor_plan, write_scenario
from support.jobs import is_running, jobs_that, tries_of
from support.plugins import offer, planner_that
from support.waiting import wait_until

from epc_coverage.errors import EpcError
from epc_coverage.scenario.loading import read_scenario
from epc_coverage.study.paper.results import run_trials
from epc_coverage.study.paper.trials import PaperRun
from epc_coverage.study.workers import study_workers

dask = pytest.importorskip("dask")
pytest.importorskip("distributed")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

# It draws on both global generators. The first run to plan on a worker kills that worker.
DRUNKARD = """
import os, random, signal, time
class Mine:
    def __init__(self, site, robot): pass
    def assign(self, region): pass
    def plan(self, start, levels):
        if "ON_THE_CLUSTER" in os.environ:
            try:
                os.mkdir("killed")
                os.kill(os.getppid(), signal.SIGKILL)
                time.sleep(600)
            except FileExistsError:
                pass
        return [np.add(start[:2], [np.random.uniform(-0.05, 0.05), random.uniform(-0.05, 0.05)])]
"""


@pytest.fixture
def home(tmp_path):
    """The client's disk, which holds the input, the results and the kept runs."""
    (tmp_path / "client").mkdir()
    return tmp_path / "client"


@pytest.fixture
def source(home):
    return write_scenario(home, floor_plan(2, 2), robots=fleet_at((1, 1)), law="voronoi")


def impatient():
    return dask.config.set({"distributed.comm.timeouts.connect": "1s"})


@pytest.mark.slow
def test_a_study_in_which_one_of_two_workers_is_killed_equals_the_study_without_dask(
    tmp_path, home, source, monkeypatch
):
    offer(monkeypatch, tmp_path, DRUNKARD, planners={"drunkard": "Mine"})
    compare = "compare", source, "--planner", "drunkard", "--duration", 8, "--out"
    size = "size", source, "--max-error", 0.9, "--duration", 8, "--fleet", "listed", "--json"

    def size_and_paper(*flags):
        answer = json.loads(succeed(*size, *METHOD, *flags).out)
        with study_workers(None, *flags[1:]) as workers:
            results = run_trials([PaperRun("open_rooms", "voronoi", 1, dip_seed=2)], workers)
        return answer | {"cpu_s": None}, vars(*results.splits("voronoi"))

    succeed(*compare, home / "here")
    expected = size_and_paper()
    with dask_cluster(tmp_path / "cluster", home, ON_THE_CLUSTER="1") as cluster:
        workers = cluster.add_workers(2, "--no-nanny")
        with cluster.client() as client, pytest.raises(FileNotFoundError, match="another computer"):
            client.run(source.read_text)
        said = succeed(*compare, home / "there", "--cluster", cluster.address)
        assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
        np.testing.assert_equal(size_and_paper("--cluster", cluster.address), expected)
    assert "Resuming" not in said.err
    assert figures(home / "there") == figures(home / "here")
    assert len({row["error"] for row in table(home / "there")}) == 3


@pytest.mark.slow
def test_whatever_goes_wrong_on_a_cluster_is_told_and_costs_no_other_run(
    tmp_path, home, source, monkeypatch
):
    def refusal(*flags):
        said = epc("compare", source, "--out", home / "out", "--cluster", cluster.address, *flags)
        assert (said.status, (home / "out").exists()) == (1, False)
        return said.err.splitlines()[-1]

    scenario, settings = (
        read_scenario(source),
        {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"},
    )
    offer(monkeypatch, tmp_path, planner_that("pass"), planners={"shared": "Mine"}, package="one")
    with dask_cluster(tmp_path / "cluster", home, **settings) as cluster:
        with impatient():
            assert "has no workers" in refusal()
        cluster.add_workers(1, "--nanny")

        offer(monkeypatch, tmp_path, planner_that("pass"), planners={"new": "Mine"}, package="two")
        assert "lacks the planner 'new'" in refusal("--planner", "new")
        with study_workers(None, cluster.address) as workers:
            (job,) = jobs_that(workers, replace(scenario, planner="shared"), tmp_path, "it")
            for module in tmp_path.glob("methods_*/methods_*.py"):
                module.write_text("")
            with pytest.raises(EpcError, match="has other code for the planner 'shared'"):
                workers.result(job)

        with cluster.client() as client:
            client.run(exec, "import epc_coverage; epc_coverage.__version__ = '0.0.9'", {})
            assert "has release 0.0.9" in refusal()
            client.run(exec, "import sys; sys.modules['epc_coverage'] = None", {})
            assert "cannot import epc_coverage" in refusal()
            client.run(exec, "import sys; del sys.modules['epc_coverage']", {})
            client.run_on_scheduler(exec, "import sys; sys.modules['epc_coverage'] = None", {})
            assert f"scheduler at {cluster.address} cannot import" in refusal()
            client.run_on_scheduler(exec, "import sys; del sys.modules['epc_coverage']", {})

        with study_workers(None, cluster.address) as workers:
            jobs = jobs_that(workers, scenario, tmp_path, "stands by", "kills its worker")
            innocent, killer = (workers.result(job, jobs) for job in jobs)
            assert innocent["pid"] in tries_of(tmp_path, "stands by")
            assert killer.reason == "Every worker that took it died."
            jobs = jobs_that(workers, scenario, tmp_path, "dies once", "hangs")
            assert workers.result(jobs[0], jobs)["margin"] == scenario.margin
            wait_until(lambda: tries_of(tmp_path, "hangs"))
        # Neither a dead worker nor a client that has left leaves a run behind.
        left = [*tries_of(tmp_path, "hangs"), *tries_of(tmp_path, "stands by")]
        wait_until(lambda: not any(map(is_running, left)))

        with impatient(), study_workers(None, cluster.address) as workers:
            jobs = jobs_that(workers, scenario, tmp_path, "too late")
            cluster.scheduler.kill()
            with pytest.raises(EpcError, match="has stopped answering"):
                workers.result(*jobs)


@pytest.mark.parametrize("address", ["", "tcp://:8786", "http://127.0.0.1:1/status", "127.0.0.1:x"])
def test_what_is_not_an_address_is_refused(home, source, address):
    said = epc("size", source, "--max-error", 0.1, "--cluster", address)
    assert_refused(said, "--cluster", "not the address")


@pytest.mark.parametrize("is_open", [False, True], ids=["closed", "open but silent"])
def test_an_address_where_nothing_answers_is_refused(home, is_open):
    with socket.socket() as unused, impatient():
        unused.bind(("127.0.0.1", 0))
        if is_open:
            unused.listen()
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        said = epc("reproduce", "--out", home / "out", "--cluster", address)
    assert_refused(said, "no Dask scheduler answers", address)
    assert not (home / "out").exists()

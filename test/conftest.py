import gc
import os

import pytest

from epc_coverage.cli.tuning import tune_process

# Before anything imports numpy. With every core busy, OpenBLAS's threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
tune_process()


def pytest_collection_finish():
    """Later collections need not go over the modules."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _stay_on_this_host(tmp_path_factory):
    """No test can reach a real robot on the network."""
    from epc_coverage.deploy.processes import confined_environment, private_domain

    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        confined = confined_environment(os.environ, domain)
        for name in os.environ.keys() - confined.keys():
            patch.delenv(name)
        for name, value in confined.items():
            patch.setenv(name, value)
        patch.setenv("ROS_LOG_DIR", str(tmp_path_factory.mktemp("ros_log")))
        # Nor does a study keep its runs among the user's.
        patch.setenv("EPC_RUNS_DIR", str(tmp_path_factory.mktemp("runs")))
        yield


@pytest.fixture
def little_annealing():
    from benchmarks.rigs.annealing import little_annealing

    with little_annealing():
        yield

"""A site's world in real, headless Gazebo, which stands still until it is stepped."""

import contextlib
import json
import os
import signal
import subprocess
import uuid
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from epc_coverage.sim.gazebo import bridge_config, world_sdf

_CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
GAZEBO = Path(os.environ.get("EPC_GAZEBO") or _CACHE / "epc_coverage" / "gazebo")
SLICE_S = 0.1

needs_gazebo = pytest.mark.skipif(
    not (GAZEBO / "bin" / "gz").exists(),
    reason=f"Gazebo is not in {GAZEBO}; `bash .ci/install-gazebo` installs it",
)


class Simulator:
    """Speaks the Gazebo side of `bridge_config`, and records the robots' true poses."""

    def __init__(self, site, folder):
        self.now, self._log = 0.0, folder / "gazebo.log"
        self._truth = {f"/{name}/true_pose": [] for name in site.scenario.names}
        world = ElementTree.fromstring(world_sdf(site))
        # The only change to the world: a step does not wait for the wall clock.
        world.find("world/physics/real_time_factor").text = "0"
        (folder / "world.sdf").write_bytes(ElementTree.tostring(world))
        step = float(world.findtext("world/physics/max_step_size"))
        self._steps = round(SLICE_S / step)
        wire = Path(__file__).with_name("wire.py")
        with self._log.open("w") as log:
            self._wire = subprocess.Popen(
                [GAZEBO / "bin" / "python", "-B", wire, folder / "world.sdf", str(step)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                text=True,
                env=environment(folder),
                start_new_session=True,
            )
        truth = {"gz_type_name": "gz.msgs.Odometry", "direction": "GZ_TO_ROS"}
        self._send(bridge_config(site) + [truth | {"gz_topic_name": t} for t in self._truth])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._wire.pid, signal.SIGKILL)
        self._wire.communicate()

    def begin_slice(self, commands=()):
        """`commands` are (topic, linear, angular)."""
        self._send({"commands": list(commands), "steps": self._steps})

    def end_slice(self):
        """What Gazebo published on the bridged topics, as (topic, content)."""
        answer = self._wire.stdout.readline()
        assert answer, self._log.read_text()[-3000:]
        bridged = []
        for topic, content in json.loads(answer):
            self.now = max(self.now, content["stamp"])
            if topic in self._truth:
                self._truth[topic].append((content["stamp"], *content["pose"]))
            else:
                bridged.append((topic, content))
        return bridged

    def run(self, seconds, commands=()):
        """The last message on each topic."""
        latest = {}
        for _ in range(round(seconds / SLICE_S)):
            self.begin_slice(commands)
            latest |= self.end_slice()
        return latest

    def truth(self, robot, last=0):
        """Rows of time, x, y and yaw: all, or the `last` few."""
        return np.array(self._truth[f"/{robot}/true_pose"][-last:])

    def _send(self, content):
        print(json.dumps(content), file=self._wire.stdin, flush=True)


def environment(folder):
    """Nothing is inherited: ROS's libraries would crash Gazebo, and a display would be used."""
    return {
        "HOME": str(folder),
        "PATH": f"{GAZEBO / 'bin'}{os.pathsep}{os.defpath}",
        "OGRE2_RESOURCE_PATH": str(GAZEBO / "lib" / "OGRE-Next"),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": uuid.uuid4().hex,
        # Mesa's threads cost more than they save on pictures as small as a lidar's.
        "LP_NUM_THREADS": "0",
    }

"""The relay's Gazebo half: gz-transport on one side, lines of JSON on the other.

Runs in Gazebo's Python, which cannot share a process with ROS. The first line of stdin is a bridge
configuration. Each later one holds commands and a number of steps, and is answered with what
Gazebo published meanwhile.
"""

import importlib
import json
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

from gz.transport14 import Node

PATIENCE_S = 120
# Once all have come, the newest of a type is younger than this. Scans are drawn a step late.
PERIODS = {"Clock": 0.001, "Odometry": 0.049, "Pose_V": 0.049, "LaserScan": 0.101}


def seconds(stamp):
    return stamp.sec + stamp.nsec / 1e9


def header(message):
    return {
        "stamp": seconds(message.header.stamp),
        **{d.key: d.value[0] for d in message.header.data},
    }


def planar(pose):
    q = pose.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y**2 + q.z**2))
    return pose.position.x, pose.position.y, yaw


SCAN_FIELDS = "angle_min", "angle_max", "angle_step", "range_min", "range_max"
READERS = {
    "Clock": lambda m: {"stamp": seconds(m.sim)},
    "Odometry": lambda m: {
        **header(m),
        "pose": planar(m.pose),
        "velocity": (m.twist.linear.x, m.twist.angular.z),
    },
    "Pose_V": lambda m: {**header(m.pose[0]), "pose": planar(m.pose[0])},
    "LaserScan": lambda m: {
        **header(m),
        **{field: getattr(m, field) for field in SCAN_FIELDS},
        "ranges": list(m.ranges),
    },
}


class Wire:
    def __init__(self, world, bridge, step):
        self._node, self._news = Node(), threading.Condition()
        self._step, self._steps = step, 0
        self._publishers, self._periods, self._stamps, self._heard = {}, {}, {}, []
        for entry in bridge:
            topic, kind = entry["gz_topic_name"], entry["gz_type_name"].removeprefix("gz.msgs.")
            message_type = getattr(importlib.import_module(f"gz.msgs11.{kind.lower()}_pb2"), kind)
            if entry["direction"] == "ROS_TO_GZ":
                self._publishers[topic] = self._node.advertise(topic, message_type), message_type
            else:
                self._periods[topic] = PERIODS[kind]
                self._node.subscribe(message_type, topic, self._listener(topic, READERS[kind]))
        self._done, answers = os.pipe()
        self._server = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("server.py"), world, str(answers)],
            stdin=subprocess.PIPE,
            stdout=sys.stderr,
            pass_fds=[answers],
            bufsize=0,
        )
        os.close(answers)

    def connect(self):
        deadline = time.monotonic() + PATIENCE_S
        while missing := self._unconnected():
            assert time.monotonic() < deadline, f"Gazebo has no {missing}"
            self._run(10)
            time.sleep(0.1)
        self._run(20)

    def advance(self, commands, steps):
        for topic, linear, angular in commands:
            publisher, message_type = self._publishers[topic]
            publisher.publish(message_type(linear={"x": linear}, angular={"z": angular}))
        self._run(steps)
        with self._news:
            assert self._news.wait_for(lambda: not self._late(), PATIENCE_S), self._late()
            heard, self._heard = self._heard, []
        return heard

    def _listener(self, topic, read):
        def listen(message):
            content = read(message)
            with self._news:
                self._stamps[topic] = content["stamp"]
                self._heard.append((topic, content))
                self._news.notify()

        return listen

    def _run(self, steps):
        self._server.stdin.write(b"%d\n" % steps)
        assert os.read(self._done, 1), "Gazebo has ended"
        self._steps += steps

    def _unconnected(self):
        deaf = [topic for topic, (to, _) in self._publishers.items() if not to.has_connections()]
        return deaf + [topic for topic in self._periods if topic not in self._stamps]

    def _late(self):
        now = self._steps * self._step
        return [topic for topic, age in self._periods.items() if now - self._stamps[topic] > age]


def main():
    wire = Wire(sys.argv[1], json.loads(input()), float(sys.argv[2]))
    wire.connect()
    for line in sys.stdin:
        print(json.dumps(wire.advance(**json.loads(line))), flush=True)


if __name__ == "__main__":
    try:
        main()
    except BaseException:
        sys.excepthook(*sys.exc_info())
    # Stdin closes however the test ends. This takes the server along, even one that hangs.
    os.killpg(0, 9)

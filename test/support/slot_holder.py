"""Stands in for a robot's drivers: slot_holder.py COUNT takes that many of DDS's slots."""

import os
import sys
import time

import rclpy


def main(count):
    parent, nodes = os.getppid(), []
    for number in range(int(count)):
        context = rclpy.Context()
        context.init()
        nodes.append(rclpy.create_node(f"driver{number}", context=context))
    print("ready", flush=True)
    while os.getppid() == parent:
        time.sleep(0.5)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""A robot's condition as an entry of /diagnostics."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from epc_coverage.fleet.status import Condition


def robot_status(robot: Condition) -> DiagnosticStatus:
    level = DiagnosticStatus.WARN if robot.troubles else DiagnosticStatus.OK
    facts = {
        "state": robot.state,
        "on_duty": None if robot.on_duty is None else str(robot.on_duty).lower(),
        "charge": None if robot.charge is None else f"{robot.charge:.3f}",
        "area_m2": None if robot.area_m2 is None else f"{robot.area_m2:.2f}",
        "obstacles": str(len(robot.obstacles)),
        "silent_s": f"{robot.silent_s:.1f}",
        "troubles": ",".join(trouble.code for trouble in robot.troubles),
    }
    return DiagnosticStatus(
        name=f"epc/{robot.name}",
        hardware_id=robot.name,
        level=DiagnosticStatus.ERROR if any(t.is_error for t in robot.troubles) else level,
        message="; ".join([robot.state, *(trouble.text for trouble in robot.troubles)]),
        values=[KeyValue(key=key, value=text) for key, text in facts.items() if text is not None],
    )

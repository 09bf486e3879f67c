"""The robots' conditions and the fleet's incidents as entries of /diagnostics."""

from __future__ import annotations

from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from epc_coverage.fleet.recent_incidents import RecentIncident
from epc_coverage.fleet.status import Condition


def robot_status(robot: Condition, incidents: Sequence[RecentIncident]) -> DiagnosticStatus:
    last = next((each for each in reversed(incidents) if each.robot == robot.name), None)
    level = DiagnosticStatus.WARN if robot.troubles else DiagnosticStatus.OK
    facts = {
        "state": robot.state,
        "on_duty": None if robot.on_duty is None else str(robot.on_duty).lower(),
        "charge": None if robot.charge is None else f"{robot.charge:.3f}",
        "area_m2": None if robot.area_m2 is None else f"{robot.area_m2:.2f}",
        "obstacles": str(len(robot.obstacles)),
        "silent_s": f"{robot.silent_s:.1f}",
        "troubles": ",".join(trouble.code for trouble in robot.troubles),
        "cause": robot.cause,
        "cure": " ".join(trouble.cure for trouble in robot.troubles if trouble.cure) or None,
        "last_incident": last.text if last else None,
        "last_incident_age_s": f"{last.age_s:.0f}" if last else None,
    }
    return DiagnosticStatus(
        name=f"epc/{robot.name}",
        hardware_id=robot.name,
        level=DiagnosticStatus.ERROR if robot.needs_person else level,
        message="; ".join([robot.state, *(trouble.text for trouble in robot.troubles)]),
        values=[KeyValue(key=key, value=text) for key, text in facts.items() if text is not None],
    )


def fleet_status(incidents: Sequence[RecentIncident]) -> DiagnosticStatus:
    """What no single robot is to blame for. No robot's name can hold a hyphen."""
    lasting = [each for each in incidents if each.lasted_s is None]
    of_fleet = [each.text for each in lasting if each.robot is None]
    return DiagnosticStatus(
        name="epc/whole-fleet",
        level=DiagnosticStatus.WARN if of_fleet else DiagnosticStatus.OK,
        message=" ".join(of_fleet) or "ok",
        values=[KeyValue(key="open_incidents", value=str(len(lasting)))],
    )

"""The transition table, and the states that a robot reports."""

import itertools

import pytest

from epc_coverage.robot import messages
from epc_coverage.robot.behaviour.state_machine import (
    TRANSITIONS,
    Mode,
    ModeEvent,
    StateMachine,
    public_state,
)
from epc_coverage.robot.control.safety_gate import Hold
from epc_coverage.robot.navigation.local_planner import Progress

NO_HOLDS = frozenset()


@pytest.mark.parametrize("start", Mode)
def test_every_mode_leads_to_every_other(start):
    reached = {start}
    for _ in Mode:
        reached |= {to for mode in reached for to in TRANSITIONS[mode].values()}
    assert reached == set(Mode)


def test_a_charge_cycle_with_a_failed_docking():
    machine = StateMachine()
    cycle = [
        (ModeEvent.POWER_LOST, Mode.COVERING),
        (ModeEvent.OFF_DUTY, Mode.HOMING),
        (ModeEvent.AT_APPROACH, Mode.DOCKING),
        (ModeEvent.DOCKING_FAILED, Mode.HOMING),
        (ModeEvent.AT_APPROACH, Mode.DOCKING),
        (ModeEvent.POWER_ON, Mode.CHARGING),
        (ModeEvent.OFF_DUTY, Mode.CHARGING),
    ]
    for now, (event, mode) in enumerate(cycle):
        machine.fire(event, now)
        assert machine.mode is mode
    assert machine.since == 5


def test_every_state_but_failed_can_be_reported():
    holds = [NO_HOLDS, *(frozenset({hold}) for hold in Hold)]
    cases = itertools.product(holds, Mode, Progress, (False, True), [False], *[(False, True)] * 2)
    assert {public_state(*case) for case in cases} == set(messages.STATES) - {messages.FAILED}


def test_a_robot_under_any_hold_covers_nothing_and_lost_outranks_paused():
    for hold, mode in itertools.product(Hold, Mode):
        state = public_state(frozenset({hold}), mode, Progress.DRIVING)
        assert not messages.Status(state).covering
    assert public_state(frozenset({Hold.PAUSED, Hold.STALE_SCAN})) == "lost"
    assert public_state(frozenset({Hold.PAUSED, Hold.NO_POSE_YET})) == "paused"

"""Has a node catch up with the latest revision that it hears of."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from std_srvs.srv import Trigger

from epc_coverage.errors import InputError
from epc_coverage.robot.storage.revision_copies import Copy
from epc_coverage.ros.common import topics
from epc_coverage.ros.common.announcement import FETCH_SERVICE, Announcement
from epc_coverage.ros.common.topics import Topic
from epc_coverage.ros.common.wall_timer import wall_timer

if TYPE_CHECKING:
    from epc_coverage.ros.common.site_node import SiteNode

_POLL_S = 0.5
# Without an answer by then it asks again, and asks another if there is one.
_PATIENCE_S = 6.0


class RevisionListener:
    """Looks on this computer first, and otherwise fetches it from one who has it."""

    def __init__(self, node: SiteNode, followed: Sequence[Topic]) -> None:
        """It takes the revisions that are announced on the `followed` topics."""
        self._node, self._is_busy = node, False
        self._latest: dict[str, Announcement] = {}
        self._clients: dict[str, Any] = {}
        self._asked_at: dict[str, float] = {}
        # That of the last revision which this node cannot run.
        self._refused = 0.0
        for topic in {topics.REVISIONS, *followed}:
            node.subscribe(topic, functools.partial(self._on_announcement, topic in followed))
        self._timer = wall_timer(node, _POLL_S, self._ask)
        self._timer.cancel()

    def _on_announcement(self, is_followed: bool, message: Any) -> None:
        heard, node = Announcement.from_message(message), self._node
        if list(heard.fleet) != node.site.scenario.names:
            return
        if heard.serial or node.revisions.was_reloaded:
            node.other_maps.add(heard.fingerprint)
        if is_followed:
            self._latest[heard.holder] = heard
            self._look()

    def _wanted(self) -> list[Announcement]:
        """From those who hold the latest revision, if that is later than this node's."""
        serial = max((heard.serial for heard in self._latest.values()), default=0.0)
        is_new = serial > max(self._node.revisions.standing.serial, self._refused)
        return [heard for heard in self._latest.values() if is_new and heard.serial == serial]

    def _look(self) -> None:
        if not self._is_busy and (wanted := self._wanted()):
            find = functools.partial(self._node.revisions.find, wanted[0].serial, wanted[0].zones)
            self._take(find, wanted[0].serial)

    def _ask(self) -> None:
        wanted, now = self._wanted(), time.monotonic()
        if not wanted:
            self._timer.cancel()
        if self._is_busy or any(now - at < _PATIENCE_S for at in self._asked_at.values()):
            return
        for holder, serial, *_ in sorted(wanted, key=lambda a: self._asked_at.get(a.holder, 0.0)):
            if holder not in self._clients:
                name = f"/{holder}/{FETCH_SERVICE}"
                self._clients[holder] = self._node.create_client(Trigger, name)
            if self._clients[holder].service_is_ready():
                self._asked_at[holder] = now
                answer = self._clients[holder].call_async(Trigger.Request())
                answer.add_done_callback(functools.partial(self._on_answer, serial))
                return

    def _on_answer(self, serial: float, answer: Any) -> None:
        if not self._is_busy and answer.result().success:
            self._asked_at.clear()
            store = self._node.revisions
            self._take(
                functools.partial(store.take_bundle, answer.result().message, serial), serial
            )

    def _take(self, find: Callable[[], Copy | None], serial: float) -> None:
        self._is_busy = True
        self._node.take_revision(find, functools.partial(self._on_taken, serial))

    def _on_taken(self, serial: float, found: Copy | InputError | None) -> None:
        self._is_busy = False
        if isinstance(found, InputError):
            self._refused = serial
            self._node.log.diagnose("zones", f"Cannot take the fleet's latest revision: {found}")
        if found is None:
            self._timer.reset()
        else:
            self._look()

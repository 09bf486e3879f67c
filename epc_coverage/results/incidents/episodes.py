"""Turns conditions that come and go into incidents, one for each episode."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass

from epc_coverage.geometry.grid import SLACK
from epc_coverage.results.incidents.incident import Incident

# A condition that is back within this time has not ended.
_REJOIN_S = 2.0

# Called with None and a new incident, or with an open one and what it has become.
OnChange = Callable[[Incident | None, Incident], None]


@dataclass
class _Episode:
    incident: Incident
    is_reported: bool = False
    absent_since: float | None = None


class Episodes:
    """The conditions that hold now, by a key of the caller's."""

    def __init__(self, on_change: OnChange) -> None:
        self._on_change = on_change
        self._episodes: dict[Hashable, _Episode] = {}

    def resume(self, key: Hashable, incident: Incident) -> None:
        """One that has been reported already."""
        self._episodes[key] = _Episode(incident, is_reported=True)

    def hold(self, key: Hashable, incident: Incident, now: float, patience: float = 0.0) -> None:
        """The condition holds. `incident` is reported once it has lasted for `patience`."""
        episode = self._episodes.setdefault(key, _Episode(incident))
        episode.absent_since = None
        if not episode.is_reported and now - episode.incident.time >= patience - SLACK:
            episode.is_reported = True
            episode.incident = episode.incident._replace(text=incident.text)
            self._on_change(None, episode.incident)

    def reword(self, key: Hashable, text: str) -> None:
        episode = self._episodes[key]
        before, episode.incident = episode.incident, episode.incident._replace(text=text)
        if episode.is_reported:
            self._on_change(before, episode.incident)

    def release(self, key: Hashable, now: float) -> None:
        """The condition does not hold."""
        episode = self._episodes.get(key)
        if episode and not episode.is_reported:
            del self._episodes[key]
        elif episode and episode.absent_since is None:
            episode.absent_since = max(now, episode.incident.time)

    def advance(self, now: float) -> None:
        """Ends those that have not come back."""
        for key, episode in list(self._episodes.items()):
            if episode.absent_since is not None and now - episode.absent_since >= _REJOIN_S:
                del self._episodes[key]
                ended = episode.incident._replace(end=episode.absent_since)
                self._on_change(episode.incident, ended)

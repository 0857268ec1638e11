"""Decides when what has happened in a workspace calls for a refresh.

It polls, since change notifications do not cross network shares, and since a poll cannot miss anything.
"""

from pathlib import Path

from claimcurve.store.arrivals import QUIET_SECONDS, open_for_writing
from claimcurve.store.files import stamp_of
from claimcurve.store.intake import waiting_files
from claimcurve.store.workspace import Workspace

LONGEST_HOLD = 10.0  # seconds for which a finished file waits for the rest of its burst
_GLANCE = 0.1  # seconds for which a file must have stood still, for an eager refresh

Version = tuple[Path, tuple[int, ...]]


class Watch:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self._first_seen: dict[Version, float] = {}
        self._finished: set[Version] = set()
        self._handled = self._rules()
        self._has_hurried = False  # since the last time that nothing was waiting

    def news(self, now: float) -> list[Path]:
        """The changed files that are finished and not yet handled; none while more seem to be coming."""
        present = self._rules() | {(path, tuple(stamp)) for path, stamp in waiting_files(self.workspace).items()}
        self._first_seen = {each: self._first_seen.get(each, now) for each in present}
        self._handled &= present
        ages = {each: now - self._first_seen[each] for each in present - self._handled}
        quiet = {each for each, age in ages.items() if age >= QUIET_SECONDS}
        self._has_hurried &= bool(ages)
        held_open = open_for_writing([path for path, _ in quiet])
        self._finished = {each for each in quiet if each[0] not in held_open}
        longest_wait = max((ages[each] - QUIET_SECONDS for each in self._finished), default=0)
        if len(quiet) < len(ages) and longest_wait < LONGEST_HOLD:
            return []
        return sorted(path for path, _ in self._finished)

    def early_news(self, now: float) -> list[Path]:
        """After `news` had none: the uploads that seem finished, though too young to be sure. Once for a burst."""
        ages = {each: now - seen for each, seen in self._first_seen.items() if each not in self._handled}
        paths = sorted(path for path, _ in ages)
        if self._has_hurried or min(ages.values(), default=0) < _GLANCE or ages.keys() & self._rules():
            return []
        self._has_hurried = not open_for_writing(paths)
        return paths if self._has_hurried else []

    def mark_handled(self) -> None:
        """A refresh has been asked for. If it fails, the same files will not ask again."""
        self._handled |= self._finished

    def _rules(self) -> set[Version]:
        """The settings, the last `forget` and the workspace's suites; the folder's stamp tells that a suite was
        removed."""
        paths = [self.workspace.settings_file, self.workspace.suites, *self.workspace.suites.glob("*.json")]
        paths.append(self.workspace.forgotten)
        return {(path, tuple(stamp_of(path))) for path in paths}

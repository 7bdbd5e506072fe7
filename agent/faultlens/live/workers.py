"""Background work that is tried again, ever more patiently, for as long as it fails."""

import logging
import random
import threading
from collections.abc import Callable

from faultlens.errors import PLUGIN_FAILURES, InputError, ServiceError, describe

log = logging.getLogger(__name__)

_FIRST_RETRY_SECONDS = 0.5
_LAST_RETRY_SECONDS = 30.0


class Worker:
    """Calls `step` on a thread of its own: again at once while it returns true, or else when woken."""

    def __init__(self, name: str, step: Callable[[], bool]) -> None:
        self.name = name
        self.problem: str | None = None
        """Why the last step failed."""
        self._step = step
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._retry_now = threading.Event()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """There is new work. A worker that is waiting out a failure goes on waiting."""
        self._woken.set()

    def retry(self) -> None:
        """What made it fail has passed."""
        self._retry_now.set()
        self._woken.set()

    def stop(self) -> None:
        """Finish the work in hand, unless it fails."""
        self._stopping.set()
        self.retry()

    def join(self, seconds: float) -> None:
        self._thread.join(max(seconds, 0))

    def _run(self) -> None:
        delay = _FIRST_RETRY_SECONDS
        while True:
            last_round = self._stopping.is_set()
            self._woken.clear()
            self._retry_now.clear()
            more = self._attempt()
            if last_round and not more:
                return
            if self.problem:
                # The jitter keeps a fleet of gateways from all returning in the same instant.
                if not self._stopping.is_set():
                    self._retry_now.wait(delay * random.uniform(0.5, 1))
                delay = min(2 * delay, _LAST_RETRY_SECONDS)
            else:
                delay = _FIRST_RETRY_SECONDS
                if not more and not self._stopping.is_set():
                    self._woken.wait()

    def _attempt(self) -> bool:
        try:
            more = self._step()
        except PLUGIN_FAILURES as error:
            problem = str(error) if isinstance(error, ServiceError | InputError) else describe(error)
            if problem != self.problem:
                log.error("%s: %s (it will be tried again)", self.name, problem)
                log.debug("It failed here", exc_info=True)
            self.problem = problem
            return False
        if self.problem:
            log.info("%s: works again", self.name)
        self.problem = None
        return more

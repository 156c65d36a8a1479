"""Keeping a Zenoh session open: as a router, or as a client that fails over between routers."""

import json
import math
import random
import re
import threading
from concurrent.futures import Future
from dataclasses import dataclass, replace

import zenoh

from swarm_tasks.errors import InputError
from swarm_tasks.link.log import Log
from swarm_tasks.topics import Topics
from swarm_tasks.zenoh_link.config import session_config
from swarm_tasks.zenoh_link.queries import Query
from swarm_tasks.zenoh_link.settings import Endpoint, LinkSettings, endpoints_text


@dataclass(frozen=True)
class _Tuning:
    #: A client that has received nothing for this long sends its router a probe, in s. It is longer
    #: than the default period of the counts, so that a running swarm needs no probes.
    probe_after: float = 0.6
    #: A client tries the other routers after this long without a sign of its own router, in s. It
    #: keeps its session until another has opened, so a false alarm costs only a handshake.
    failover_after: float = 1.1
    #: After this long, in s, it also tries a new connection to its own router. That router may have
    #: been restarted, or TCP may be waiting for many seconds before it resends.
    reconnect_after: float = 2.5
    #: The time between the starts of two attempts to connect, in s.
    attempt_period: float = 0.25
    #: The mean time between two attempts to return to the first router, in s. A standby's radio
    #: should not carry the swarm's messages while the station's router can.
    return_period: float = 10.0
    #: A client warns once it has had no router for this long, in s.
    warn_after: float = 5.0
    #: The longest wait for a session to close when the process ends, in s.
    close_timeout: float = 1.0


_TUNING = _Tuning()


def _open(settings: LinkSettings, topics: Topics) -> zenoh.Session:
    return zenoh.open(zenoh.Config.from_json5(json.dumps(session_config(settings, topics))))


def _close(session: zenoh.Session) -> threading.Thread:
    """Closes a session in a thread, because closing waits for a connection that may be dead."""

    def close() -> None:
        try:
            session.close()  # type: ignore[no-untyped-call]
        except zenoh.ZError:  # the wait has timed out, and the session is closed all the same
            return

    thread = threading.Thread(target=close, daemon=True)
    thread.start()
    return thread


class Connection:
    """The owner of a link's session."""

    def __init__(self) -> None:
        #: The open session, or None until a client has reached a router.
        self.session: zenoh.Session | None = None

    def update(self, now: float, has_received: bool) -> None:
        """Looks after the session, and may replace it. The method never waits.

        `has_received` is whether any message has arrived since the last call.
        """

    def close(self) -> None:
        session, self.session = self.session, None
        if session:
            _close(session).join(_TUNING.close_timeout)


class RouterConnection(Connection):
    """A session that listens, and that Zenoh keeps connected to all the other routers."""

    def __init__(self, settings: LinkSettings, topics: Topics) -> None:
        super().__init__()
        try:
            self.session = _open(settings, topics)
        except zenoh.ZError as error:
            cause = re.sub(r"\.? at /\S+\.rs:\d+\.?", "", str(error)).rpartition(": ")[2]
            raise InputError(
                f"listen: cannot listen on {endpoints_text(settings.listen)}: {cause.strip()}"
            ) from error


class ClientConnection(Connection):
    """A session with one of the routers in `settings.connect`, and with the first if possible.

    Zenoh itself would leave a dead router only after the lease, and would wait for a router at
    start-up. So this class opens each session in a thread, and watches the session that it uses.
    """

    def __init__(self, settings: LinkSettings, topics: Topics, log: Log) -> None:
        super().__init__()
        #: The router of `session`.
        self.router: Endpoint | None = None
        self._settings = settings
        self._topics = topics
        self._log = log
        self._attempts: dict[Endpoint, Future[zenoh.Session | None]] = {}
        #: The routers in the order in which they are tried next.
        self._candidates = list(settings.connect)
        self._next_attempt_time = -math.inf
        self._return_time = math.inf
        self._last_heard = math.inf
        self._probe: Query | None = None
        self._has_warned = False

    def update(self, now: float, has_received: bool) -> None:
        if has_received or self._probe_is_answered(now) or self._last_heard == math.inf:
            self._last_heard = now
        silence = now - self._last_heard
        self._warn_of_silence(silence)
        is_open = silence == 0 or self._has_router()
        is_lost = not is_open or not self.session or silence > _TUNING.failover_after
        first = self._settings.connect[0]
        if is_lost and now >= self._next_attempt_time:
            self._next_attempt_time = now + _TUNING.attempt_period
            is_too_soon = is_open and silence < _TUNING.reconnect_after
            self._try_next(leave_out=self.router if is_too_soon else None)
        elif now >= self._return_time:
            self._schedule_return(now)
            self._attempt(first)
        for router in [router for router, attempt in self._attempts.items() if attempt.done()]:
            session = self._attempts.pop(router).result()
            if session and (is_lost or router == first != self.router):
                self._adopt(now, router, session)
                is_lost = False
            elif session:
                _close(session)

    def close(self) -> None:
        for attempt in self._attempts.values():
            attempt.add_done_callback(lambda done: (s := done.result()) and _close(s))
        self._attempts = {}
        super().close()

    def _has_router(self) -> bool:
        return bool(self.session and self.session.info.routers_zid())

    def _probe_is_answered(self, now: float) -> bool:
        """Probes a silent router with a query that no queryable matches, which it ends at once."""
        if probe := self._probe:
            probe.take()
            if probe.ended:
                self._probe = None
                return not probe.timed_out and self._has_router()
        elif self.session and now - self._last_heard > _TUNING.probe_after and self._has_router():
            key = f"{self._topics.swarm.lstrip('/')}/probe"
            self._probe = Query(self.session, key, _TUNING.reconnect_after)
        return False

    def _try_next(self, leave_out: Endpoint | None) -> None:
        for router in self._candidates:
            if router != leave_out and router not in self._attempts:
                self._candidates.remove(router)
                self._candidates.append(router)
                self._attempt(router)
                return

    def _attempt(self, router: Endpoint) -> None:
        def connect() -> None:
            try:
                attempt.set_result(_open(replace(self._settings, connect=(router,)), self._topics))
            except zenoh.ZError:
                attempt.set_result(None)

        if router not in self._attempts:
            attempt = self._attempts[router] = Future()
            threading.Thread(target=connect, daemon=True).start()

    def _adopt(self, now: float, router: Endpoint, session: zenoh.Session) -> None:
        if self.session:
            _close(self.session)
        if router != self.router:
            self._log.info(f"connected to the router at {router}")
        self.session, self.router = session, router
        self._candidates = [*(each for each in self._settings.connect if each != router), router]
        self._last_heard, self._probe = now, None
        self._schedule_return(now)

    def _schedule_return(self, now: float) -> None:
        """Sets the time of the next attempt on the first router. Robots spread theirs at random."""
        wait = _TUNING.return_period * random.SystemRandom().uniform(0.5, 1.5)
        self._return_time = math.inf if self.router == self._settings.connect[0] else now + wait

    def _warn_of_silence(self, silence: float) -> None:
        is_long = silence > _TUNING.warn_after
        if is_long and not self._has_warned:
            keys = "the same fleet's keys" if self._settings.keys else "no keys either"
            self._log.warning(
                f"no router answers at {endpoints_text(self._settings.connect)}; check that "
                f"swarm_gateway listens there, with the same protocol and {keys}"
            )
        self._has_warned = is_long

"""Keeping a Zenoh session open: as a router, or as a client that fails over between routers."""

import atexit
import json
import math
import os
import random
import re
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, replace

import zenoh

from swarm_tasks.errors import InputError
from swarm_tasks.link.log import Log
from swarm_tasks.topics import Topics
from swarm_tasks.zenoh_link.config import is_quic, open_timeout_ms, runtime_config, session_config
from swarm_tasks.zenoh_link.queries import Query
from swarm_tasks.zenoh_link.quic_probe import quic_server_answers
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
    #: The mean time until it may do so again, in s, at first and at most. It doubles with each
    #: attempt, because the router may be silent from overload, which new connections make worse.
    min_reconnect_interval: float = 4.0
    max_reconnect_interval: float = 32.0
    #: The interval is reset after this long without such a silence, in s.
    calm_time: float = 10.0
    #: The time between the starts of two attempts to connect, in s.
    attempt_period: float = 0.25
    #: The longest wait for a QUIC router to show that it is there, in s. A client asks this often
    #: while the router is away, with a packet of 1.2 kB.
    quic_probe_timeout: float = 1.0
    #: The mean pause after a QUIC router that is there has left an attempt waiting to its end, in
    #: s. Such a router clears only ten abandoned attempts a second from its queue.
    overload_pause: float = 30.0
    #: The mean time between two attempts to return to the first router, in s. A standby's radio
    #: should not carry the swarm's messages while the station's router can.
    return_period: float = 8.0
    #: A client that has reached the first router again stays with the standby's for this long, in
    #: s. The first router has no counts to pass on until the standby's has reached it too.
    return_delay: float = 3.0
    #: A client warns once it has had no router for this long, in s.
    warn_after: float = 5.0
    #: The longest wait for a session to close when the process ends, in s.
    close_timeout: float = 1.0
    #: The longest wait at exit for the threads that open and close sessions, in s. `ros2 launch`
    #: waits 5 s before it sends SIGTERM.
    exit_timeout: float = 4.5


_TUNING = _Tuning()
os.environ.setdefault("ZENOH_RUNTIME", runtime_config())


class _Worker(threading.Thread):
    """A thread that waits inside Zenoh. It starts at once."""

    def __init__(self, job: Callable[[], None]) -> None:
        super().__init__(target=job, daemon=True)
        self.start()


@atexit.register
def _join_workers() -> None:
    """Keeps the workers from leaving Zenoh while Python exits, which would abort the process."""
    deadline = time.monotonic() + _TUNING.exit_timeout
    while workers := [thread for thread in threading.enumerate() if isinstance(thread, _Worker)]:
        if (remaining := deadline - time.monotonic()) <= 0:
            return
        workers[0].join(remaining)


def _spread(mean: float) -> float:
    """Returns a random time near `mean`, so that the robots do not all connect at once."""
    return mean * random.SystemRandom().uniform(0.5, 1.5)


def _open(settings: LinkSettings, topics: Topics) -> zenoh.Session:
    return zenoh.open(zenoh.Config.from_json5(json.dumps(session_config(settings, topics))))


def _close(session: zenoh.Session) -> threading.Thread:
    """Closes a session in a thread, because closing waits for a connection that may be dead."""

    def close() -> None:
        try:
            session.close()  # type: ignore[no-untyped-call]
        except zenoh.ZError:  # the wait has timed out, and the session is closed all the same
            return

    return _Worker(close)


def _is_own(router: Endpoint, settings: LinkSettings) -> bool:
    """Returns whether `router` is the address of the router with these settings."""
    if router in settings.listen:
        return True
    on_every_interface = (each for each in settings.listen if each != each.local)
    if not any(each._replace(host=router.host) == router for each in on_every_interface):
        return False
    family = socket.AF_INET6 if router.host.startswith("[") else socket.AF_INET
    try:
        with socket.socket(family) as probe:  # it never listens
            probe.bind((router.host.strip("[]"), 0))
    except OSError:
        return False
    return True


class Connection:
    """The owner of a link's session."""

    def __init__(self) -> None:
        #: The open session, or None while a client has no router.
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
        # A standby may list itself, and Zenoh would try to connect to itself for ever.
        others = tuple(each for each in settings.connect if not _is_own(each, settings))
        try:
            self.session = _open(replace(settings, connect=others), topics)
        except zenoh.ZError as error:
            cause = re.sub(r"\.? at /\S+\.rs:\d+\.?", "", str(error)).rpartition(": ")[2]
            raise InputError(
                f"listen: cannot listen on {endpoints_text(settings.listen)}: {cause.strip()}"
            ) from error


class _Attempt:
    """One attempt to open a session with the one router in `settings.connect`, in a thread."""

    def __init__(self, settings: LinkSettings, topics: Topics) -> None:
        #: It gets the session, or None.
        self.result: Future[zenoh.Session | None] = Future()
        #: The time at which the client first saw that the attempt had ended.
        self.end_time = math.inf
        self._settings = settings
        self._topics = topics
        self._discarded = threading.Event()
        _Worker(lambda: self.result.set_result(self._connect()))

    def discard(self) -> None:
        """Closes the session, now or once it has opened."""
        self._discarded.set()
        self.result.add_done_callback(lambda done: (session := done.result()) and _close(session))

    def _connect(self) -> zenoh.Session | None:
        (router,) = self._settings.connect
        # An attempt over QUIC lasts long, so it is made only on a router that is there.
        is_away = is_quic(router) and not quic_server_answers(router, _TUNING.quic_probe_timeout)
        if is_away or self._discarded.is_set():
            return None
        deadline = time.monotonic() + open_timeout_ms(self._settings) / 1000
        try:
            return _open(self._settings, self._topics)
        except zenoh.ZError:
            if is_quic(router) and time.monotonic() >= deadline:
                self._discarded.wait(_spread(_TUNING.overload_pause))
            return None


class _ReconnectBackoff:
    """Decides when a client may replace a silent connection with a new one to the same router."""

    def __init__(self) -> None:
        self._interval = _TUNING.min_reconnect_interval
        self._earliest_time = -math.inf
        self._last_silent_time = -math.inf

    def update(self, now: float, silence: float) -> None:
        if silence >= _TUNING.reconnect_after:
            self._last_silent_time = now
        elif now - self._last_silent_time > _TUNING.calm_time:
            self._interval, self._earliest_time = _TUNING.min_reconnect_interval, -math.inf

    def allows(self, now: float, silence: float) -> bool:
        return silence >= _TUNING.reconnect_after and now >= self._earliest_time

    def on_attempt(self, now: float) -> None:
        self._earliest_time = now + _spread(self._interval)
        self._interval = min(2 * self._interval, _TUNING.max_reconnect_interval)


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
        self._attempts: dict[Endpoint, _Attempt] = {}
        #: The routers in the order in which they are tried next.
        self._candidates = list(settings.connect)
        self._next_attempt_time = -math.inf
        self._return_time = math.inf
        self._backoff = _ReconnectBackoff()
        self._last_heard = math.inf
        self._probe: Query | None = None
        self._has_warned = False

    def update(self, now: float, has_received: bool) -> None:
        if has_received or self._probe_is_answered(now) or self._last_heard == math.inf:
            self._last_heard = now
        silence = now - self._last_heard
        self._warn_of_silence(silence)
        self._backoff.update(now, silence)
        is_open = silence == 0 or self._has_router()
        if self.session and not is_open:  # or else Zenoh would make attempts of its own
            _close(self.session)
            self.session = self._probe = None
        is_lost = not self.session or silence > _TUNING.failover_after
        if is_lost and now >= self._next_attempt_time:
            self._next_attempt_time = now + _TUNING.attempt_period
            is_too_soon = is_open and not self._backoff.allows(now, silence)
            tried = self._try_next(leave_out=self.router if is_too_soon else None)
            if is_open and tried and tried == self.router:
                self._backoff.on_attempt(now)
        elif now >= self._return_time:
            self._schedule_return(now)
            self._attempt(self._settings.connect[0])
        self._take_results(now, is_lost)

    def close(self) -> None:
        attempts, self._attempts = self._attempts, {}
        for attempt in attempts.values():
            attempt.discard()
        super().close()

    def _take_results(self, now: float, is_lost: bool) -> None:
        """Adopts a session that has opened if it is needed, or if it leads to the first router."""
        for router, attempt in [item for item in self._attempts.items() if item[1].result.done()]:
            session, attempt.end_time = attempt.result.result(), min(attempt.end_time, now)
            is_return = router == self._settings.connect[0] != self.router
            is_early = now - attempt.end_time < _TUNING.return_delay
            if session and is_return and is_early and not is_lost:
                continue
            del self._attempts[router]
            if session and (is_lost or is_return):
                self._adopt(now, router, session)
                is_lost = False
            else:
                attempt.discard()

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

    def _try_next(self, leave_out: Endpoint | None) -> Endpoint | None:
        """Starts an attempt on the next router that has none running, and returns that router."""
        for router in self._candidates:
            if router != leave_out and self._attempt(router):
                self._candidates.remove(router)
                self._candidates.append(router)
                return router
        return None

    def _attempt(self, router: Endpoint) -> bool:
        """Starts an attempt unless one on that router is running. Returns whether it has."""
        if router in self._attempts:
            return False
        self._attempts[router] = _Attempt(replace(self._settings, connect=(router,)), self._topics)
        return True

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
        """Sets the time of the next attempt on the first router."""
        wait = _spread(_TUNING.return_period)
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

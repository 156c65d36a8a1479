"""Reading Zenoh's samples, and the replies to a query, without waiting."""

import zenoh

from swarm_tasks.zenoh_link.wire import Header, Message, Peer, sender_of


def read_sample(sample: zenoh.Sample) -> Message | None:
    """Returns the message in a sample, or None if the sample has no valid header."""
    attachment = sample.attachment
    if not (header := Header.parse(attachment.to_bytes() if attachment else b"")):
        return None
    peer = Peer(sender_of(sample.key_expr), header.instance)
    return Message(peer, header, sample.payload.to_bytes())


class Query:
    """A query to every queryable under `key`. It ends after `timeout` s at the latest."""

    def __init__(
        self,
        session: zenoh.Session,
        key: str,
        timeout: float,
        priority: zenoh.Priority = zenoh.Priority.DATA,
    ) -> None:
        #: Whether no further reply will arrive.
        self.ended = False
        #: Whether the query has ended by its timeout, and not by the router's final response.
        self.timed_out = False
        self._replies = session.get(
            key,
            target=zenoh.QueryTarget.ALL,
            consolidation=zenoh.ConsolidationMode.NONE,
            timeout=timeout,
            priority=priority,
            allowed_destination=zenoh.Locality.REMOTE,
        )

    def take(self) -> list[Message]:
        """Returns the replies that have arrived since the last call."""
        messages = []
        try:
            while (reply := self._replies.try_recv()) is not None:
                if (sample := reply.ok) is None:
                    self.timed_out = True
                elif message := read_sample(sample):
                    messages.append(message)
        except zenoh.ZError:  # Zenoh closes the channel after the last reply
            self.ended = True
        return messages

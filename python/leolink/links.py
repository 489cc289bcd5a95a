"""One estimator for each link of a table or a stream of messages, within one limit."""

import logging
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Generic, TypeVar

MOST_LINKS = 10_000  # open at a time, in every command and block

State = TypeVar("State")

log = logging.getLogger(__name__)


class Links(Generic[State]):
    """`links[name]` is that link's state, which `new(name)` makes when it is first asked for.

    Beyond the limit, the link that has been silent longest goes to `close(name, state)`.
    """

    def __init__(
        self, new: Callable[[Any], State], close: Callable[[Any, State], object] | None = None
    ) -> None:
        self.open: OrderedDict[Any, State] = OrderedDict()  # the longest silent first
        self._new, self._close, self._warned = new, close, False

    def __getitem__(self, name: Any) -> State:
        if name in self.open:
            self.open.move_to_end(name)
            return self.open[name]
        state = self.open[name] = self._new(name)
        if len(self.open) > MOST_LINKS and not self._warned:
            self._warned = True
            text = "more than %d links: the longest silent are closed, and restart if they return"
            log.warning(text, MOST_LINKS)
        self.close(keep=MOST_LINKS)
        return state

    def close(self, keep: int = 0) -> None:
        while len(self.open) > keep:
            name, state = self.open.popitem(last=False)
            if self._close:
                self._close(name, state)

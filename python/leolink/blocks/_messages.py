"""Bases for Python blocks that exchange records: dictionaries whose keys carry their unit."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import pmt
from gnuradio import gr

from ..bindings.messages import from_pmt, owners, to_pmt, wait_for_room

Record = dict[str, Any]
_Pairs = Iterable[tuple[str, Mapping[str, Any]]]

log = logging.getLogger(__name__)

_SYSTEM = pmt.intern("system")
_DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


def to_message(record: Mapping[str, Any]) -> Any:
    """A dictionary, or a PDU if the record has an array under "data"."""
    fields = dict(record)
    data = fields.pop("data", None)
    dictionary = to_pmt(fields, _value_to_pmt)
    return dictionary if data is None else pmt.cons(dictionary, pmt.to_pmt(data))


def _value_to_pmt(value: Any) -> Any:
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def to_record(message: Any) -> Record:
    """A dictionary, or a PDU's metadata with its payload under "data"."""
    if pmt.is_pdu(message):
        return {
            **from_pmt(pmt.car(message), pmt.to_python),
            "data": pmt.to_python(pmt.cdr(message)),
        }
    return from_pmt(message, pmt.to_python)


def as_keys(keys: str | Sequence[str]) -> list[str]:
    """From a list, or from one text with commas or spaces between them."""
    return keys.replace(",", " ").split() if isinstance(keys, str) else list(keys)


def flat_rows(record: Record) -> Iterator[Record]:
    """Rows of numbers and texts: one for each element of the vectors, dated by their `offset_s`.

    A dictionary within gives keys such as `weights.A`, and a list one text.
    """
    row: Record = {"time_s": record["time_s"]} if "time_s" in record else {}
    vectors = {}
    for key, value in record.items():
        if isinstance(value, dict):
            row |= {f"{key}.{name}": inner for name, inner in sorted(value.items())}
        elif isinstance(value, np.ndarray | list) and key != "data":
            vectors[key] = value
        elif isinstance(value, int | float | str):
            row[key] = int(value) if isinstance(value, bool) else value
    count = max((len(v) for v in vectors.values() if isinstance(v, np.ndarray)), default=0)
    columns = {k: np.asarray(v).tolist() for k, v in vectors.items() if count and len(v) == count}
    row |= {k: "; ".join(map(str, v)) for k, v in vectors.items() if k not in columns}
    for index in range(count or 1):
        own = {key: column[index] for key, column in columns.items()}
        if "offset_s" in own and "clock" not in own:  # between two clocks it is no date
            own["time_s"] = row.get("time_s", math.nan) + own.pop("offset_s")
        yield row | own


class PythonBlock:
    """What every Python block needs, ahead of its base from `gr`."""

    gateway: Any
    _error = ""
    _dropped: ClassVar[list["PythonBlock"]] = []

    def error(self) -> str:
        """Why the last run ended before its input did. Empty if it did not."""
        return self._error

    def __del__(self) -> None:
        """A flowgraph owns only a block's C++ half, and aborts if it finds the Python half gone.
        So a block that is dropped while connected is kept, until it no longer is."""
        if "gateway" in vars(self) and owners(self.gateway) > 1:
            self._dropped.append(self)
        for block in [block for block in self._dropped if owners(block.gateway) == 1]:
            with suppress(ValueError):  # another thread came first
                self._dropped.remove(block)


class _Publisher(PythonBlock, gr.basic_block):
    _patient = False  # whether it can wait for a listener that is stuck

    def __init__(self, name: str, ports: Iterable[str]) -> None:
        super().__init__(name=name, in_sig=None, out_sig=None)
        self._name, self._error = name, ""
        self._outputs = {port: pmt.intern(port) for port in ports}
        for port in self._outputs.values():
            self.message_port_register_out(port)
        self.set_msg_handler(_SYSTEM, self._on_system)

    def publish(self, port: str, record: Mapping[str, Any]) -> bool:
        """Waits for slow listeners. Returns False once the flowgraph is being stopped."""
        running = wait_for_room(self.gateway, self._outputs[port], self._patient)
        self.message_port_pub(self._outputs[port], to_message(record))
        return running

    def start(self) -> bool:
        self._error = ""
        return True

    def _fail(self, error: Exception) -> None:
        self._error = str(error) if isinstance(error, OSError | ValueError) else repr(error)
        log.error("%s: it ends early: %s", self._name, self._error)

    def _on_system(self, message: Any) -> None:
        raise NotImplementedError


class RecordBlock(_Publisher):
    """Takes records on one port and publishes them on others.

    A record that `take` rejects is logged and costs only itself. When the block upstream ends,
    `finish` runs before the blocks downstream are told. If `take` fails in another way, `finish`
    runs at once, and the rest of the input is dropped.
    """

    def __init__(self, name: str, input_port: str, output_ports: Iterable[str] = ()) -> None:
        super().__init__(name, output_ports)
        self._input = pmt.intern(input_port)
        self.message_port_register_in(self._input)
        self.set_msg_handler(self._input, self._on_message)

    def take(self, record: Record) -> None:
        raise NotImplementedError

    def finish(self) -> None:
        """Publish whatever is still held back, and be ready for the flowgraph to run again."""

    def _on_message(self, message: Any) -> None:
        try:
            if not self._error:
                self.take(to_record(message))
        except KeyError as error:
            log.warning("%s: a message without %s is passed over", self._name, error)
        except (TypeError, ValueError) as error:
            log.warning("%s: a message is passed over: %s", self._name, error)
        except Exception as error:
            self._fail(error)
            self._finish()

    def _on_system(self, message: Any) -> None:
        # The scheduler may handle "done" ahead of messages that were sent before it.
        while not self.empty_p(self._input):
            self._on_message(self.delete_head_nowait(self._input))
        if not self._error:
            self._finish()
        self.system_handler(message)

    def _finish(self) -> None:
        try:
            self.finish()
        except Exception as error:
            self._fail(error)


class RecordSource(_Publisher):
    """Publishes (port, record) pairs as fast as they are taken, and ends when they do.

    If `records` is a function that gives them, it is called again for each run after that.
    """

    _patient = True

    def __init__(
        self, name: str, ports: Iterable[str], records: _Pairs | Callable[[], _Pairs]
    ) -> None:
        super().__init__(name, ports)
        self._all_records = records if callable(records) else lambda: records
        self._records = iter(self._all_records())

    def start(self) -> bool:
        self._post(_SYSTEM, pmt.PMT_T)  # gets `_on_system` run on the block's own thread
        return super().start()

    def _on_system(self, message: Any) -> None:
        try:
            for port, record in self._records:
                if not self.publish(port, record):
                    return
        except Exception as error:
            self._fail(error)
        self._records = iter(self._all_records())
        self.system_handler(_DONE)

"""The process in which gr-satellites runs. None of its blocks that upload is ever made.

It is run as a script, and imports nothing of leolink. It reads pickled requests from standard
input, each a function's name and its arguments, and writes a pickled answer for each. Every request
is served by a fork, so that no state is left over and a crash ends only that.
"""

import io
import math
import os
import pickle
import signal
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

_PATIENCE_S = 120  # for one burst; only a flowgraph that cannot end takes so long

_answers = os.fdopen(os.dup(1), "wb") if __name__ == "__main__" else None
_listeners: list[Any] = []  # every block that messages are sent to


def deframe(framing: str, options: dict[str, Any], symbols: Any) -> tuple[list[bytes], list[int]]:
    """The frames in some soft symbols, and the symbols that follow sync words."""
    import pmt
    from gnuradio import blocks, digital, gr
    from satellites.core import gr_satellites_flowgraph

    known = gr_satellites_flowgraph._deframer_hooks
    if framing not in known:
        raise ValueError(f"gr-satellites has no framing {framing!r}")
    deframer = known[framing](options=None, **options)
    sinks = {
        digital.correlate_access_code_tag_bb: blocks.vector_sink_b,
        digital.correlate_access_code_tag_ff: blocks.vector_sink_f,
    }
    taps = []
    for holder, part in list(_parts(deframer)):
        if type(part) in sinks:
            taps.append(sinks[type(part)]())
            holder.connect(part, taps[-1])
    source, store, top = blocks.vector_source_f(symbols), blocks.message_debug(), gr.top_block()
    top.connect(source, deframer)
    top.msg_connect(deframer, "out", store, "store")
    top.run()

    syncs: set[int] = set()
    for tap in taps:  # behind a convolutional decoder, each item stands for two symbols
        step = round(len(symbols) / max(len(tap.data()), 1))
        syncs |= {tag.offset * step for tag in tap.tags() if str(tag.key) == "syncword"}
    # At the end of a stream GNU Radio stops blocks for which messages still wait.
    while any(block.nmsgs(pmt.intern(port)) for block, port in _listeners):
        top.run()
    messages = map(store.get_message, range(store.num_messages()))
    return [bytes(pmt.u8vector_elements(pmt.cdr(message))) for message in messages], sorted(syncs)


def parse(definition: str, packet: bytes) -> dict[str, Any]:
    """A packet's telemetry, as values that JSON can hold."""
    from satellites import telemetry

    try:
        fields = _plain(getattr(telemetry, definition).parse(packet))
    except Exception as error:  # each parser fails in its own way on a packet of another kind
        return {"error": " ".join(f"{definition}: {error}".split())}
    return fields if isinstance(fields, dict) else {"value": fields} if fields else {}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(v) for key, v in value.items() if not str(key).startswith("_")}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, int):
        return value if isinstance(value, bool) else int(value)
    return value if value is None else "".join(str(value))


def _parts(block: Any) -> Iterator[tuple[Any, Any]]:
    """Each block inside a hierarchical one, after the one that holds it."""
    from gnuradio import gr

    for part in list(vars(block).values()):
        if not isinstance(part, gr.hier_block2):
            yield block, part
        elif part is not block:
            yield from _parts(part)


def _prepare() -> None:
    import pmt
    from gnuradio import blocks, gr, pdu

    # Version 4.4 looks for these where GNU Radio 3.9 had them.
    for name in "byte_t", "float_t", "pdu_to_tagged_stream", "tagged_stream_to_pdu":
        setattr(blocks, name, getattr(gr.types if name.endswith("_t") else pdu, name))
    # Some deframers give it bytes, which it no longer takes.
    u8vector = pmt.init_u8vector
    pmt.init_u8vector = lambda count, items: u8vector(count, list(items))

    def noting(connect: Callable[..., None]) -> Callable[..., None]:
        def msg_connect(self: Any, *ends: Any) -> None:
            block, port = ends[-1] if isinstance(ends[-1], tuple) else ends[-2:]
            if not isinstance(block, gr.hier_block2):
                _listeners.append((block.to_basic_block(), str(port)))
            connect(self, *ends)

        return msg_connect

    for kind in gr.hier_block2, gr.top_block:
        kind.msg_connect = noting(kind.msg_connect)

    # An error in a Python block would end its thread, and leave the flowgraph waiting for ever.
    set_handler = gr.gateway.gateway_block.set_msg_handler

    def set_msg_handler(self: Any, port: Any, handler: Callable[[Any], None]) -> None:
        def guarded(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:
                _answer(error)

        guarded.__name__ = "guarded_" + handler.__name__  # by which GNU Radio calls it
        setattr(self, guarded.__name__, guarded)
        set_handler(self, port, guarded)

    gr.gateway.gateway_block.set_msg_handler = set_msg_handler
    import satellites.core  # once, for all the forks

    # Version 4.4's tagger works off its backlog only while it has input, so one item is held back.
    tagger = getattr(satellites, "fixedlen_tagger", None)
    if work := getattr(tagger, "general_work", None):

        def general_work(self: Any, inputs: Any, outputs: Any) -> int:
            produced = work(self, [inputs[0][:-1]], outputs)
            return produced if produced or len(inputs[0]) > 1 else work(self, inputs, outputs)

        tagger.general_work = general_work  # type: ignore[union-attr]


def _answer(result: object) -> NoReturn:
    if isinstance(result, Exception):
        result = ValueError(str(result) if type(result) is ValueError else repr(result))
    pickle.dump(result, _answers)  # type: ignore[arg-type]
    _answers.flush()  # type: ignore[union-attr]
    os._exit(0)


def _serve() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # some deframers print
    try:
        _prepare()
    except ImportError as error:
        _answer(ValueError(f"gr-satellites does not load: {error}"))
    requests = io.BufferedReader(io.FileIO(0))
    while requests.peek(1):
        function, arguments = pickle.load(requests)
        if not (child := os.fork()):
            signal.alarm(_PATIENCE_S)
            try:
                _answer(globals()[function](*arguments))
            except Exception as error:
                _answer(error)
        if status := os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]):
            cause = signal.strsignal(-status) if status < 0 else f"status {status}"
            pickle.dump(ValueError(f"it ended with: {cause}"), _answers)  # type: ignore[arg-type]
            _answers.flush()  # type: ignore[union-attr]
    os._exit(0)


if __name__ == "__main__":
    _serve()

"""How to exercise each block, for qa_block_rules.py. Each module here has a list, CASES."""

from collections.abc import Callable
from dataclasses import dataclass, field


@dataclass
class Case:
    block: str  # its name in leolink
    arguments: dict  # good ones; `seed` and `start`, where the block has them, must be here
    bad: dict  # a bad value for some of them
    complete: Callable  # of a support.Result: did the end of the input come out?
    feed: Callable = lambda length: None  # an array or records, `length` times the usual
    lengthen: Callable = lambda length: {}  # for a source, arguments that do the same
    port: str = "in"  # where records go in
    streams: str = ""  # c, f or b for each output
    ports: tuple = ()  # message outputs
    unitless: set = field(default_factory=set)  # keys of counts, names, flags and ratios
    settled: int = 2  # the length from which its buffers are full
    tags: Callable = lambda length: []  # that the input stream needs

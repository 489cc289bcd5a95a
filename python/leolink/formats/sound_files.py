"""FLAC, Ogg, AU and whatever else libsndfile reads."""

import io
import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any

import soundfile

from ..arrays import Floats

_BLOCK_FRAMES = 8192  # damage costs the block that it is in
_UNKNOWN_FRAMES = 1 << 62  # and above: what an encoder leaves that wrote into a pipe
_LONGEST_OGG_PAGE = 65_307
_OGG_SERIAL = slice(14, 18)  # in a page: which stream it belongs to

log = logging.getLogger(__name__)


class _Forward(soundfile.SoundFile):
    """soundfile seeks after every read, which fails at the end of a FLAC of unknown length."""

    def seekable(self) -> bool:
        return False


@contextmanager
def open_sound(stream: IO[bytes], name: str, *, is_plain_file: bool) -> Iterator[Any]:
    with ExitStack() as stack:
        if not is_plain_file:  # libsndfile seeks, which a pipe cannot
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(stream, copy)
            stream = copy
        if _is_chained_ogg(stream):
            log.warning("%s holds several Ogg streams, and only the first is read", name)
        stream.seek(0)
        try:
            sound = stack.enter_context(_Forward(name if is_plain_file else stream))
        except RuntimeError as error:
            raise ValueError(f"{name}: {_cause(error)}") from None
        yield sound


def read_sound(sound: Any, name: str) -> Iterator[Floats]:
    done = 0
    try:
        while len(block := sound.read(_BLOCK_FRAMES, "float32", always_2d=True)):
            done += len(block)
            yield block
    except RuntimeError as error:
        place = f"{done / sound.samplerate:.1f} s in"
        raise ValueError(f"{name} is damaged or cut short, {place}: {_cause(error)}") from None
    if done < sound.frames < _UNKNOWN_FRAMES and sound.format != "MP3":  # whose length is a guess
        lost_s = (sound.frames - done) / sound.samplerate
        log.warning("%s is damaged or cut short: %.2f s of it are missing", name, lost_s)


def _cause(error: RuntimeError) -> str:
    return str(error).rpartition(": ")[2]


def _is_chained_ogg(stream: IO[bytes]) -> bool:
    stream.seek(0)
    first = stream.read(_OGG_SERIAL.stop)
    stream.seek(max(stream.seek(0, io.SEEK_END) - _LONGEST_OGG_PAGE, 0))
    tail = stream.read()
    last = tail[max(tail.rfind(b"OggS\0"), 0) :]
    return first[:4] == last[:4] == b"OggS" and first[_OGG_SERIAL] != last[_OGG_SERIAL]

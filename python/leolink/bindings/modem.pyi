from ..arrays import Bits, Floats, Samples

CARRIER_SEARCH_HZ: float
SOFT_DELAY_SYMBOLS: int

class Signal: ...

class Haste:
    none: Haste
    some: Haste
    most: Haste

class Modem:
    def __init__(
        self,
        baud: float,
        mark_hz: float,
        space_hz: float,
        deviation_hz: float,
        differential: bool,
        manchester: bool,
    ) -> None: ...

class Framing:
    def __init__(self, name: str, options: dict[str, str], /) -> None: ...

class Description:
    def __init__(self, framing: Framing, /) -> None: ...
    def largest_frame(self) -> int: ...
    def as_carried(self, frame: bytes, /) -> bytes: ...

class ModulatorSettings:
    def __init__(
        self,
        signal: Signal,
        sample_rate: float,
        modem: Modem,
        *,
        deviation_hz: float = ...,
        preamble_flags: int = ...,
        gap_s: float = ...,
        bt: float = ...,
        scrambled: bool = ...,
        framing: Framing = ...,
    ) -> None: ...

class ReceiverSettings:
    def __init__(
        self,
        signal: Signal,
        sample_rate: float,
        modem: Modem,
        *,
        offset_hz: float = ...,
        start: float = ...,
        repair: bool = ...,
        coherent: bool = ...,
        search_hz: float = ...,
        ax25: bool = ...,
        soft_gain: float = ...,
        framings: list[Framing] = ...,
    ) -> None: ...

def described_framings() -> list[str]: ...
def reach_hz(signal: Signal, modem: Modem, /) -> float: ...
def encode_frame(frame: bytes, flags_before: int, flags_after: int, /) -> Bits: ...

class Modulator:
    def __init__(self, settings: ModulatorSettings) -> None: ...
    def key(self, levels: Bits) -> Samples: ...
    def send(self, frame: bytes) -> Samples: ...

class Measured:
    offset_s: float
    duration_s: float
    ebn0_db: float
    baud: float
    mark_hz: float
    space_hz: float
    doppler_hz: float
    doppler_sigma_hz: float
    branch: str

class Frame(Measured):
    data: bytes
    repaired: bool
    framing: str
    _options: dict[str, str]

class SoftRun(Measured):
    llrs: Floats
    lane: int
    rank: int

class Miss(Measured):
    framed: bool

class Output:
    frames: list[Frame]
    soft: list[SoftRun]
    misses: list[Miss]
    crowded: bool

class Receiver:
    def __init__(self, settings: ReceiverSettings) -> None: ...
    def enable_soft_symbols(self) -> None: ...
    def set_haste(self, haste: Haste, /) -> None: ...
    def push_audio(self, samples: Floats) -> Output: ...
    def push_iq(self, samples: Samples) -> Output: ...
    def finish(self) -> Output: ...

class Downconverter:
    def __init__(
        self, in_rate: float, out_rate: float, centre_hz: float, pass_hz: float, /
    ) -> None: ...
    def push(self, samples: Samples) -> Samples: ...

from ..checks import check_choice
from ..decoding.reports import format_report
from ._messages import Record, RecordBlock


class frame_printer(RecordBlock):
    """Prints each PDU on the port `frames` as a "monitor" line, or as a line of "json"."""

    def __init__(self, style: str = "monitor") -> None:
        check_choice("style", style, ("monitor", "json"))
        super().__init__("frame_printer", "frames")
        self._as_json = style == "json"

    def take(self, record: Record) -> None:
        frame = bytes(record.pop("data"))
        plain = {k: v for k, v in record.items() if isinstance(v, str | int | float)}
        print(format_report({"hex": frame.hex(), **plain}, self._as_json), flush=True)

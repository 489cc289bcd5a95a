"""The estimates of `leolink track` on standard output, in the format asked for."""

import sys

import numpy as np

from ..formats.table import LINK, TableWriter
from ..formats.tracks import DopplerFileWriter, Point, StrfWriter, TdmWriter
from ..orbit import Satellite
from ..tracking import Estimate, TrackedFile
from ..tracking.in_order import Tracked

FORMATS = ("csv", "strf", "tdm", "doppler")


class CsvOutput:
    def __init__(self, has_link: bool) -> None:
        self._writer = TableWriter(sys.stdout, [LINK] * has_link + list(Estimate._fields))

    def write(self, tracked: Tracked) -> None:
        self._writer.write_block({LINK: tracked.links, **tracked.estimated})

    def close(self) -> None:
        pass


class PointOutput:
    def __init__(self, writer: StrfWriter | DopplerFileWriter | TdmWriter) -> None:
        self._writer = writer

    def write(self, tracked: Tracked) -> None:
        links, measured, estimated = tracked
        range_m = estimated["range_m"] + estimated["clock_bias_m"]
        range_m[~np.isfinite(measured["range_m"])] = np.nan
        columns = estimated["time_s"], estimated["doppler_hz"], range_m, measured["strength"]
        for link, values in zip(links, np.transpose(columns).tolist(), strict=True):
            self._writer.write(Point(link, *values))
        sys.stdout.flush()

    def close(self) -> None:
        self._writer.close()


def open_output(file: TrackedFile, form: str, site: int | None) -> CsvOutput | PointOutput:
    source, model, link = file.source, file.model, file.link
    if form == "csv":
        return CsvOutput(source.has_link)
    if form == "doppler":
        return PointOutput(DopplerFileWriter(sys.stdout))
    if form == "strf":
        return PointOutput(StrfWriter(sys.stdout, model.carrier_hz, site, source.is_strf))
    # The end that is left unnamed takes the name of each row's link.
    sender, receiver = ("TRANSMITTER", "") if source.is_strf else ("", "RECEIVER")
    if link is not None:
        sender = link.transmitter.elements.name
        if isinstance(link.receiver, Satellite):
            receiver = link.receiver.elements.name
    return PointOutput(
        TdmWriter(sys.stdout, model.carrier_hz, model.wavelength_m, sender, receiver)
    )

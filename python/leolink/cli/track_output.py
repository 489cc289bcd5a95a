"""The estimates on standard output, in the format asked for."""

import argparse
import math
import sys

from ..formats.measurements import MeasurementFile
from ..formats.table import LINK, TableWriter
from ..formats.tracks import DopplerFileWriter, Point, StrfWriter, TdmWriter
from ..orbit import Link, Satellite
from ..tracking import Estimate, Model
from ..tracking.table import Tracked

FORMATS = ("csv", "strf", "tdm", "doppler")


class CsvOutput:
    def __init__(self, has_link: bool) -> None:
        self._writer = TableWriter(sys.stdout, [LINK] * has_link + list(Estimate._fields))

    def write(self, tracked: Tracked) -> None:
        self._writer.write({LINK: tracked.row.link, **tracked.estimate._asdict()})

    def close(self) -> None:
        pass


class PointOutput:
    def __init__(self, writer: StrfWriter | DopplerFileWriter | TdmWriter) -> None:
        self._writer = writer

    def write(self, tracked: Tracked) -> None:
        row, measurement, estimate, _ = tracked
        range_m = estimate.range_m + estimate.clock_bias_m
        point = Point(
            row.link,
            estimate.time_s,
            estimate.doppler_hz,
            range_m if math.isfinite(measurement.range_m) else math.nan,
            row.values.get("strength", math.nan),
        )
        self._writer.write(point)

    def close(self) -> None:
        self._writer.close()


def open_output(
    args: argparse.Namespace, source: MeasurementFile, model: Model, link: Link | None
) -> CsvOutput | PointOutput:
    if args.output_format == "csv":
        return CsvOutput(source.has_link)
    if args.output_format == "doppler":
        return PointOutput(DopplerFileWriter(sys.stdout))
    if args.output_format == "strf":
        site = args.site if source.is_strf else args.site or 0
        return PointOutput(StrfWriter(sys.stdout, model.carrier_hz, site))
    # The end that is left unnamed takes the name of each row's link.
    sender, receiver = ("TRANSMITTER", "") if source.is_strf else ("", "RECEIVER")
    if link is not None:
        sender = link.transmitter.elements.name
        if isinstance(link.receiver, Satellite):
            receiver = link.receiver.elements.name
    return PointOutput(
        TdmWriter(sys.stdout, model.carrier_hz, model.wavelength_m, sender, receiver)
    )

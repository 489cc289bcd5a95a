from . import Case

COUNT = 300


def estimates(length):
    return [{"time_s": 1.0 + k, "doppler_hz": 2.0 * k} for k in range(COUNT * length)]


CASES = [
    Case(
        "estimate_printer",
        {"style": "csv"},
        {"style": "xml", "path": "no/such/folder.csv"},
        lambda result: result.printed.endswith("300.0,598.0\n"),
        estimates,
    ),
    Case(
        "estimate_stream",
        {"keys": "doppler_hz", "interval_s": 0.5},
        {"keys": "", "scale": float("nan"), "interval_s": -1},
        lambda result: result.streams[0][-3:].tolist() == [596, 597, 598],
        estimates,
        streams="f",
    ),
]

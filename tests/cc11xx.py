"""The packets of a CC1125 radio, as Reaktor Hello World sends them: a framing that is not ours."""

import numpy as np
from support import cpfsk

SATELLITE, BAUD, RATE = "Reaktor Hello World", 9600, 48_000
PAYLOADS = [np.random.default_rng(number).bytes(40) for number in range(6)]
HEADER_SYMBOLS = 96


def packet_bits(payload):
    body, crc = bytes([len(payload)]) + payload, 0xFFFF
    for bit in np.unpackbits(np.frombuffer(body, np.uint8)).tolist():
        crc = (crc << 1 & 0xFFFF) ^ 0x8005 * (crc >> 15 ^ bit)
    body += crc.to_bytes(2, "big")
    pn9 = [1] * 9
    while len(pn9) < 8 * len(body):
        pn9.append(pn9[-9] ^ pn9[-4])
    whitened = np.frombuffer(body, np.uint8) ^ np.packbits(pn9[: 8 * len(body)], bitorder="little")
    return np.unpackbits(np.r_[[0xAA] * 8, [0x35, 0x2E] * 2, whitened].astype(np.uint8))


def on_air(payloads=PAYLOADS, ebn0_db=20, period_s=0.25):
    """A burst each period, from the end of the first. Each stops with its last bit."""
    period = round(period_s * RATE)
    iq = np.zeros(period * (len(payloads) + 1) + RATE // 20, np.complex64)
    for number, payload in enumerate(payloads, 1):
        burst = cpfsk(packet_bits(payload), RATE, BAUD, 0.5)
        iq[number * period :][: len(burst)] = burst
    noise = np.random.default_rng(1).standard_normal(2 * len(iq), np.float32).view(np.complex64)
    return iq + noise * np.float32(RATE / 2 / BAUD / 10 ** (ebn0_db / 10)) ** 0.5

id: leolink_coherent_demodulator
label: Coherent CPFSK Demodulator
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 149e6
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
- id: receiver
  label: Station or peer
  dtype: raw
  default: (48.0, 11.0, 0)
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '8'
- id: baud
  label: Baud
  dtype: real
  default: '1200'
  hide: part
- id: h
  label: Modulation index
  dtype: real
  default: 5/6
- id: drift_noise
  label: Drift noise (Hz^2/s^3)
  dtype: real
  default: '0.01'
  hide: part
- id: decision_delay
  label: Decision delay
  dtype: int
  default: '25'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {label: bits, domain: stream, dtype: byte}
- {label: phase, domain: stream, dtype: float, optional: true}
- {label: doppler, domain: stream, dtype: float, optional: true}
- {label: drift, domain: stream, dtype: float, optional: true}
- {label: trace, domain: stream, dtype: float, optional: true}

asserts:
- ${ sample_rate >= 4 * baud > 0 }
- ${ carrier_hz >= 100 * sample_rate }
- ${ 0.05 <= h <= 4 }
- ${ drift_noise >= 0 }
- ${ 1 <= decision_delay <= 1000 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.orbit
  make: |-
    leolink.coherent_demodulator(
        leolink.orbit.load_link(${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
        ${carrier_hz}, ${sample_rate}, ${start}, ebn0_db=${ebn0_db}, baud=${baud}, h=${h},
        drift_noise=${drift_noise}, decision_delay=${decision_delay})

documentation: |-
  The Viterbi-Kalman demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications", for continuous direct CPFSK.

  It does not acquire: symbol 0 must have been sent at Start, the time of the first sample, on the link given here. For signals off the air use the AX.25 Receiver.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Eb/N0: sets the filter's measurement noise.
  Modulation index: any ratio with a denominator up to 256.

  Each output has one item a symbol: the bit (1 is the upper tone), phase in rad, Doppler in Hz, drift in Hz/s, and the trace of the filter's covariance.

file_format: 1

id: leolink_coherent_demodulator
label: Coherent CPFSK Demodulator
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: None
  hide: ${ 'none' if link else 'part' }
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 149e6
  hide: ${ 'all' if link else 'none' }
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link else 'none' }
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
  hide: ${ 'all' if link else 'none' }
- id: receiver
  label: Station or peer
  dtype: raw
  default: (48.0, 11.0, 0)
  hide: ${ 'all' if link else 'none' }
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
  hide: ${ 'all' if link else 'none' }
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
- id: burst_symbols
  label: Burst (symbols)
  dtype: int
  default: '0'
  hide: ${ 'none' if burst_symbols else 'part' }
- id: period_symbols
  label: Period (symbols)
  dtype: int
  default: '0'
  hide: ${ 'none' if burst_symbols else 'all' }
- id: h0
  label: Oscillator h0
  dtype: real
  default: '0'
  hide: part
- id: hm2
  label: Oscillator h-2
  dtype: real
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {label: bits, domain: stream, dtype: byte}
- {label: phase, domain: stream, dtype: float, optional: true}
- {label: doppler, domain: stream, dtype: float, optional: true}
- {label: drift, domain: stream, dtype: float, optional: true}
- {label: trace, domain: stream, dtype: float, optional: true}
- {id: phases, domain: message, optional: true, hide: '${ not burst_symbols }'}

asserts:
- ${ sample_rate >= 4 * baud > 0 }
- ${ carrier_hz >= 100 * sample_rate }
- ${ 0.05 <= h <= 4 }
- ${ min(drift_noise, h0, hm2) >= 0 }
- ${ burst_symbols == 0 or 32 <= burst_symbols <= period_symbols }
- ${ 1 <= decision_delay <= 1000 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
  make: |-
    leolink.coherent_demodulator(
    % if link():
        ${link}.link,
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
    % endif
        ${link + '.carrier_hz' if link() else carrier_hz}, ${sample_rate}, ${link + '.start' if link() else start}, ebn0_db=${ebn0_db}, baud=${baud}, h=${h},
        drift_noise=${drift_noise}, decision_delay=${decision_delay},
        burst_symbols=${burst_symbols}, period_symbols=${period_symbols},
        oscillator=leolink.channel.Oscillator(${h0}, ${hm2}))

documentation: |-
  The Viterbi-Kalman demodulator of "An All-Digital Coherent AFSK Demodulator for CubeSat Applications", for direct CPFSK.

  It does not acquire: symbol 0 must have been sent at Start, the time of the first sample, on the link given here. For signals off the air use the AX.25 Receiver.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Eb/N0: sets the filter's measurement noise.
  Modulation index: any ratio with a denominator up to 256.
  Burst, period: for a transmitter that pauses but keeps its carrier running; 0 if it never does. Each burst's phase then leaves on phases, for a Phase Stitcher whose ambiguity is the denominator of the index.
  Oscillator: the phase noise that the filter allows for.

  Each output has one item a symbol: the bit (1 is the upper tone), phase in rad, Doppler in Hz, drift in Hz/s, and the trace of the filter's covariance.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

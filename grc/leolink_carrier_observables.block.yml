id: leolink_carrier_observables
label: Carrier Observables
category: '[LEO Link]/Tracking'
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
- id: interval_s
  label: Coherent interval (s)
  dtype: real
  default: '0.1'
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if link else 'none' }
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
  hide: ${ 'all' if link else 'none' }

inputs:
- {domain: stream, dtype: complex}

outputs:
- {id: measurements, domain: message}

asserts:
- ${ sample_rate > 0 }
- ${ 128 <= interval_s * sample_rate <= 2**22 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.carrier_observables(${sample_rate}, ${interval_s}, ${link + '.start' if link() else start}, ${link + '.carrier_hz' if link() else carrier_hz})

documentation: |-
  Measures the Doppler and phase of an unmodulated carrier once each coherent interval, for the TASD Tracker. The carrier may be anywhere in the band, and must be the strongest signal in it.

  Coherent interval: needs a C/N0 of 19 dB above its inverse, so 29 dB-Hz for 0.1 s. Intervals without a carrier give nothing.
  Carrier: goes into the messages, so that the tracker can check its own; 0 if unknown.
  Start: the time of the first sample, unless an rx_time tag gives it.

  measurements: time_s, rx_time, doppler_hz, doppler_sigma_hz, phase_cycles, phase_sigma_cycles, cn0_dbhz.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

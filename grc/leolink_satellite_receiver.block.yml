id: leolink_satellite_receiver
label: Satellite Receiver
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: satyaml
  label: Satellite
  dtype: string
  default: LUME-1
- id: iq
  label: Input
  dtype: enum
  default: 'True'
  options: ['True', 'False']
  option_labels: [IQ, Audio]
  option_attributes:
    port: [complex, float]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: offset_hz
  label: Carrier offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if iq == 'True' else 'all' }
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: 12e3
  hide: ${ 'part' if iq == 'True' else 'all' }
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: part

inputs:
- {domain: stream, dtype: '${ iq.port }'}

outputs:
- {id: frames, domain: message, optional: true}

asserts:
- ${ sample_rate > 0 }
- ${ search_hz >= 100 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.satellite_receiver(
        ${satyaml}, ${sample_rate}, ${iq}, offset_hz=${ offset_hz if iq == 'True' else 0 },
        search_hz=${search_hz}, start=${start} or 0)

documentation: |-
  Decodes every transmitter of a satellite that gr-satellites describes. The common framings are this module's own, and the others go to that package's deframers. gr-satellites must be installed. Nothing is uploaded.

  Satellite: its name, its NORAD number or a SatYAML file. With auto, it finds each signal's modulation, baud and framing, and needs no gr-satellites.
  Start: the time of the first sample, unless an rx_time tag gives it.

  frames: PDUs with transmitter, time_s and ebn0_db, and for IQ doppler_hz.

file_format: 1

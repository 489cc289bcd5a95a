id: leolink_ax25_receiver
label: AX.25 Receiver
category: '[LEO Link]/AFSK'
flags: [python]

parameters:
- id: signal
  label: Signal
  dtype: enum
  default: audio
  options: [audio, fm, fsk]
  option_labels: [Audio, FM IQ, Direct FSK IQ]
  option_attributes:
    port: [float, complex, complex]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: offset_hz
  label: Carrier offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if signal == 'audio' else 'none' }
- id: baud
  label: Baud
  dtype: real
  default: '1200'
  hide: part
- id: mark_hz
  label: Mark (Hz)
  dtype: real
  default: '1200'
  hide: part
- id: space_hz
  label: Space (Hz)
  dtype: real
  default: '2200'
  hide: part
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: part
- id: repair
  label: Repair
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: part
- id: coherent
  label: Coherent branches
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: part

inputs:
- {domain: stream, dtype: '${ signal.port }'}

outputs:
- {label: soft, domain: stream, dtype: float, optional: true}
- {id: frames, domain: message, optional: true}

asserts:
- ${ sample_rate > 0 }
- ${ 200 <= baud <= 4800 }
- ${ 0.4 <= abs(space_hz - mark_hz) / baud <= 1.3 }
- ${ abs(offset_hz) <= sample_rate / 2 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.ax25_receiver(
        '${signal}', ${sample_rate}, baud=${baud}, mark_hz=${mark_hz}, space_hz=${space_hz},
        offset_hz=${ 0 if signal == 'audio' else offset_hz }, start=${start} or 0,
        repair=${repair}, coherent=${coherent})
  callbacks:
  - set_offset_hz(${ 0 if signal == 'audio' else offset_hz })
  - set_repair(${repair})

documentation: |-
  Finds AFSK bursts and decodes their AX.25 frames. It measures each transmitter's baud, tones, emphasis and carrier by itself, so the input needs no filter, AGC or de-emphasis.

  Signal: FM IQ is by far the most sensitive; give it the samples ahead of any discriminator.
  Carrier offset: the carrier is looked for within 12 kHz of this.
  Start: the time of the first sample, unless an rx_time tag gives it. Left empty, times count from zero.
  Repair: lets the FCS choose among the few likeliest paths. Such frames are marked.

  frames: PDUs without the FCS, with time_s, ebn0_db, baud, mark_hz, space_hz, branch and repaired, and for IQ doppler_hz and doppler_sigma_hz.
  soft: one value for each symbol of each burst, before NRZI decoding, as the deframers of gr-satellites take them.

file_format: 1

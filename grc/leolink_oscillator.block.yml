id: leolink_oscillator
label: Oscillator Noise
category: '[LEO Link]/Channel'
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
  default: 437.5e6
  hide: ${ 'all' if link else 'none' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: h0
  label: h0
  dtype: real
  default: '2e-19'
- id: hm2
  label: h-2
  dtype: real
  default: '2e-20'
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ abs(offset_hz) <= sample_rate / 2 }
- ${ min(h0, hm2, seed) >= 0 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.oscillator(${link + '.carrier_hz' if link() else carrier_hz}, ${sample_rate}, ${offset_hz}, ${h0}, ${hm2}, ${seed})
  callbacks:
  - set_offset_hz(${offset_hz})
  - set_noise(${h0}, ${hm2})

documentation: |-
  Turns complex baseband by an oscillator's frequency offset and phase noise at the carrier.

  h0 and h-2 are the one-sided power-law coefficients of white and random-walk frequency noise. The defaults are those of a modest TCXO.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

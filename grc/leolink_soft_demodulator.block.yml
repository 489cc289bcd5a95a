id: leolink_soft_demodulator
label: Soft Demodulator
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: baud
  label: Baud
  dtype: real
  default: '9600'
- id: modulation
  label: Modulation
  dtype: enum
  default: keyed
  options: [keyed, bpsk, dbpsk, bpsk-manchester, dbpsk-manchester]
  option_labels: [FSK or AFSK, BPSK, DBPSK, BPSK Manchester, DBPSK Manchester]
- id: af_carrier_hz
  label: AF carrier (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if modulation == 'keyed' else 'all' }
- id: deviation_hz
  label: Deviation (Hz)
  dtype: real
  default: '500'
  hide: part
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
- id: gain
  label: Gain
  dtype: real
  default: '0.25'
  hide: part

inputs:
- {domain: stream, dtype: '${ iq.port }'}

outputs:
- {label: llr, domain: stream, dtype: float}

asserts:
- ${ sample_rate > 0 }
- ${ 200 <= baud <= 115200 }
- ${ search_hz >= 100 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.soft_demodulator(
        ${baud}, ${sample_rate}, ${iq}, af_carrier_hz=${af_carrier_hz}, deviation_hz=${deviation_hz},
        offset_hz=${ offset_hz if iq == 'True' else 0 }, search_hz=${search_hz},
        start=${start} or 0, gain=${gain},
        modulation='${ '' if modulation == 'keyed' else modulation }')
  callbacks:
  - set_offset_hz(${ offset_hz if iq == 'True' else 0 })

documentation: |-
  Takes the place of gr-satellites' demodulators, ahead of any of its deframers. It gives one log-likelihood ratio for each symbol, in order and once, about 2,048 symbols late, and zeros between bursts.

  Input: audio comes from an FM receiver, or for BPSK from an SSB receiver.
  AF carrier, Deviation: the middle of AFSK's tones, and their distance from it. With an AF carrier of 0 the signal is FSK, of any deviation. A negative deviation turns the output over.
  Gain: scales the ratios, which reach 8. The Viterbi decoders of gr-satellites want 0.25.

  Each burst starts with the tags burst_start, rx_time, ebn0_db and, for IQ, carrier_offset_hz.

file_format: 1

id: leolink_ax25_modulator
label: AX.25 Modulator
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: signal
  label: Signal
  dtype: enum
  default: audio
  options: [audio, fm, fsk_audio, fsk, bpsk_audio, bpsk]
  option_labels: [AFSK audio, AFSK FM IQ, FSK audio, FSK IQ, BPSK SSB audio, BPSK IQ]
  option_attributes:
    port: [float, complex, float, complex, float, complex]
- id: sample_rate
  label: Sample rate
  dtype: real
  default: samp_rate
- id: deviation_hz
  label: Deviation (Hz)
  dtype: real
  default: '3000'
  hide: ${ 'none' if signal == 'fm' else 'all' }
- id: baud
  label: Baud
  dtype: real
  default: '1200'
- id: mark_hz
  label: Mark (Hz)
  dtype: real
  default: '1200'
  hide: ${ 'all' if 'bpsk' in signal else 'part' }
- id: space_hz
  label: Space (Hz)
  dtype: real
  default: '2200'
  hide: ${ 'all' if 'bpsk' in signal else 'part' }
- id: bt
  label: Gaussian BT
  dtype: real
  default: '0'
  hide: ${ 'none' if 'fsk' in signal else 'all' }
- id: scrambled
  label: G3RUH scrambler
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: ${ 'none' if 'sk' in signal else 'all' }
- id: preamble_flags
  label: Preamble flags
  dtype: int
  default: '24'
  hide: part
- id: gap_s
  label: Gap (s)
  dtype: real
  default: '0.1'
- id: differential
  label: Differential
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: ${ 'none' if 'bpsk' in signal else 'all' }
- id: manchester
  label: Manchester
  dtype: bool
  default: 'False'
  options: ['True', 'False']
  option_labels: ['On', 'Off']
  hide: ${ 'none' if 'bpsk' in signal else 'all' }
- id: framing
  label: Framing
  dtype: string
  default: ''
  hide: ${ 'none' if framing else 'part' }

inputs:
- {id: frames, domain: message}

outputs:
- {domain: stream, dtype: '${ signal.port }'}

asserts:
- ${ sample_rate > 0 }
- ${ 200 <= baud <= 115200 }
- ${ 'sk' in signal or 0.4 <= abs(space_hz - mark_hz) / baud <= 1.3 }
- ${ deviation_hz >= 100 }
- ${ 1 <= preamble_flags <= 1000 }
- ${ 0 <= gap_s <= 60 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.ax25_modulator(
        '${signal}', ${sample_rate}, baud=${baud}, mark_hz=${mark_hz}, space_hz=${space_hz},
        deviation_hz=${deviation_hz}, preamble_flags=${preamble_flags}, gap_s=${gap_s},
        bt=${ bt if 'fsk' in signal else 0 }, scrambled=${ scrambled if 'sk' in signal else False },
        differential=${differential}, manchester=${manchester}, framing=${framing})
  callbacks:
  - set_deviation_hz(${deviation_hz})
  - set_preamble_flags(${preamble_flags})
  - set_gap_s(${gap_s})

documentation: |-
  Sends each PDU, a frame of 15 to 2,200 bytes without its FCS, as an AX.25 burst followed by a gap of silence. There is no output while there is no frame.

  Audio has unit amplitude and IQ has unit power. FSK keys the carrier by half the spacing of mark and space either way: for GMSK, set them half the baud apart and BT to 0.5. A BT of 0 is no filter. FSK audio is the two levels that an FM receiver makes of that. BPSK has root raised cosines of roll-off 0.35.

  The tags tx_sob and tx_eob mark the first and last sample of each burst.

  Framing: empty for AX.25, or a name from gr-satellites such as AX100 ASM+Golay, USP or AO-40 FEC. Options follow it, as in "CCSDS Concatenated, frame size=114".

file_format: 1

id: leolink_ax25_receiver
label: AX.25 Receiver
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
- id: offset_hz
  label: Carrier offset (Hz)
  dtype: real
  default: '0'
  hide: ${ 'all' if 'audio' in signal else 'none' }
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: 12e3
  hide: ${ 'all' if 'audio' in signal else 'part' }
- id: baud
  label: Baud
  dtype: real
  default: '1200'
- id: mark_hz
  label: Mark (Hz)
  dtype: real
  default: '1200'
  hide: ${ 'all' if 'sk' in signal else 'part' }
- id: space_hz
  label: Space (Hz)
  dtype: real
  default: '2200'
  hide: ${ 'all' if 'sk' in signal else 'part' }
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
- {domain: stream, dtype: '${ signal.port }'}

outputs:
- {label: soft, domain: stream, dtype: float, optional: true}
- {id: frames, domain: message, optional: true}

asserts:
- ${ sample_rate > 0 }
- ${ 200 <= baud <= 115200 }
- ${ 'sk' in signal or 0.4 <= abs(space_hz - mark_hz) / baud <= 1.3 }
- ${ search_hz >= 100 }
- ${ abs(offset_hz) <= sample_rate / 2 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.ax25_receiver(
        '${signal}', ${sample_rate}, baud=${baud}, mark_hz=${mark_hz}, space_hz=${space_hz},
        offset_hz=${ 0 if 'audio' in signal else offset_hz }, start=${start} or 0,
        repair=${repair}, coherent=${coherent}, search_hz=${search_hz},
        differential=${differential}, manchester=${manchester}, framing=${framing})
  callbacks:
  - set_offset_hz(${ 0 if 'audio' in signal else offset_hz })
  - set_repair(${repair})

documentation: |-
  Finds AFSK, FSK or BPSK signals and decodes their AX.25 and FX.25 frames. It measures each transmitter's baud, tones or index, filter, scrambling and carrier by itself, so the input needs no filter, AGC or de-emphasis.

  Signal: IQ is the most sensitive; give it the samples ahead of any discriminator. FSK audio is what an FM receiver makes of FSK.
  Carrier offset, Search: every carrier within Search of the offset is decoded.
  Start: the time of the first sample, unless an rx_time tag gives it. Left empty, times count from zero.
  Repair: lets the FCS choose among the few likeliest paths. Such frames are marked.

  frames: PDUs without the FCS, with time_s, ebn0_db, baud, mark_hz, space_hz, branch and repaired, and for IQ doppler_hz and doppler_sigma_hz.
  soft: one value for each symbol of each burst, before NRZI decoding, as the deframers of gr-satellites take them.

  Framing: empty for AX.25, or a name from gr-satellites such as AX100 ASM+Golay, USP or AO-40 FEC. Options follow it, as in "CCSDS Concatenated, frame size=114".

file_format: 1

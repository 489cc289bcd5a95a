id: leolink_burst_source
label: TDMA Burst Source
category: '[LEO Link]/TDMA'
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
  default: 1626e6
  hide: ${ 'all' if link else 'none' }
- id: system
  label: System
  dtype: enum
  default: satcom
  options: [satcom, gsm, lte, custom]
  option_labels: [SATCOM, GSM, LTE, Custom]
- id: burst_s
  label: Burst (s)
  dtype: real
  default: 8e-3
  hide: ${ 'none' if system == 'custom' else 'all' }
- id: period_s
  label: Period (s)
  dtype: real
  default: 90e-3
  hide: ${ 'none' if system == 'custom' else 'all' }
- id: ambiguity
  label: Ambiguity M
  dtype: int
  default: '4'
  hide: ${ 'none' if system == 'custom' else 'all' }
- id: transmitter
  label: Transmitter
  dtype: enum
  default: ocxo
  options: [ocxo, high, medium, low, custom]
  option_labels: [OCXO, High-quality TCXO, Medium-quality TCXO, Low-quality TCXO, Custom]
- id: transmitter_h
  label: Transmitter (h0, h-2)
  dtype: real_vector
  default: (1e-20, 1e-21)
  hide: ${ 'none' if transmitter == 'custom' else 'all' }
- id: receiver
  label: Receiver
  dtype: enum
  default: high
  options: [ocxo, high, medium, low, custom]
  option_labels: [OCXO, High-quality TCXO, Medium-quality TCXO, Low-quality TCXO, Custom]
- id: receiver_h
  label: Receiver (h0, h-2)
  dtype: real_vector
  default: (1e-20, 1e-21)
  hide: ${ 'none' if receiver == 'custom' else 'all' }
- id: cn0_dbhz
  label: C/N0 (dB-Hz)
  dtype: raw
  default: '63'
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
  hide: part
- id: points
  label: Phases a burst
  dtype: int
  default: '9'
  hide: part
- id: symbol_rate
  label: Symbol rate
  dtype: real
  default: '0'
  hide: part
- id: bursts
  label: Bursts
  dtype: int
  default: '0'
  hide: part
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: ${ 'all' if link else 'part' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part

outputs:
- {label: out, domain: stream, dtype: complex}
- {label: truth, domain: stream, dtype: complex, optional: true}
- {id: phases, domain: message, optional: true}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ 0 < burst_s <= period_s }
- ${ ambiguity >= 1 }
- ${ points >= 1 }
- ${ bursts >= 0 }
- ${ seed >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.tdma
  make: |-
    leolink.burst_source(
        leolink.tdma.BurstSignal(
    % if system == 'custom':
            leolink.tdma.BurstSystem(${burst_s}, ${period_s}, ${ambiguity}),
    % else:
            leolink.tdma.SYSTEMS['${system}'],
    % endif
            ${link + '.carrier_hz' if link() else carrier_hz},
    % if transmitter == 'custom':
            leolink.channel.Oscillator(*${transmitter_h}),
    % else:
            leolink.tdma.CLOCKS['${transmitter}'],
    % endif
    % if receiver == 'custom':
            leolink.channel.Oscillator(*${receiver_h}),
    % else:
            leolink.tdma.CLOCKS['${receiver}'],
    % endif
            ${cn0_dbhz}, ${offset_hz}, ${points}, ${symbol_rate}),
        ${sample_rate}, ${bursts}, ${link + '.start' if link() else start} or 0, ${seed})
  callbacks:
  - set_cn0_dbhz(${cn0_dbhz})
  - set_offset_hz(${offset_hz})

documentation: |-
  Makes TDMA bursts of unit power, each shifted by a random multiple of 1/M cycle, with the noise of two clocks. A burst tag marks the start of each.

  System: SATCOM is 8 ms every 90 ms with M = 4, GSM 101 us every 577 us, LTE 83 us every 5 ms.
  C/N0: within a burst. None leaves the noise to a channel block.
  Symbol rate: above 0, the bursts carry random PSK of order M.
  Bursts: 0 runs without end.
  Start: if given, it goes out as an rx_time tag.

  C/N0 and Offset may change while it runs, from the next burst on.

  truth is the continuous carrier. phases sends what an ideal extractor would.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

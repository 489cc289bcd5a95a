id: leolink_pdu_phase_extractor
label: PDU Phase Extractor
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
- id: content
  label: Bursts hold
  dtype: enum
  default: carrier
  options: [carrier, psk, patterns, gsm]
  option_labels: [A bare carrier, Unknown PSK, Known waveforms, GSM midambles]
- id: burst_s
  label: Burst (s)
  dtype: real
  default: 8e-3
  hide: ${ 'none' if content in ('carrier', 'psk') else 'all' }
- id: psk_order
  label: PSK order
  dtype: int
  default: '4'
  hide: ${ 'none' if content == 'psk' else 'all' }
- id: symbol_rate
  label: Symbol rate
  dtype: real
  default: 25e3
  hide: ${ 'none' if content == 'psk' else 'all' }
- id: patterns
  label: Waveforms
  dtype: raw
  default: '[[1] * 64]'
  hide: ${ 'none' if content == 'patterns' else 'all' }
- id: points
  label: Phases a burst
  dtype: int
  default: '4'
- id: span_hz
  label: Span (Hz)
  dtype: real
  default: 20e3
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: predict
  label: Take off an orbit
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  category: Orbit
  hide: ${ 'none' if predict else 'part' }
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
  category: Orbit
  hide: ${ 'all' if link else 'none' if predict else 'all' }
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
  category: Orbit
  hide: ${ 'all' if link else 'none' if predict else 'all' }
- id: receiver
  label: Station or peer
  dtype: raw
  default: (48.0, 11.0, 0)
  category: Orbit
  hide: ${ 'all' if link else 'none' if predict else 'all' }
- id: date
  label: Elements for (UTC)
  dtype: string
  default: '2026-01-01'
  category: Orbit
  hide: ${ 'all' if link else 'none' if predict else 'all' }

inputs:
- {id: in, domain: message}

outputs:
- {id: phases, domain: message}
- {id: burst_handled, domain: message, optional: true}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ burst_s > 0 }
- ${ points >= 1 }
- ${ abs(offset_hz) <= sample_rate / 2 }
- ${ span_hz > 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.orbit
    import gnuradio.leolink.tdma
  make: |-
    leolink.pdu_phase_extractor(
    % if content == 'carrier':
        leolink.tdma.BurstFormat(${burst_s}, ${points}),
    % elif content == 'psk':
        leolink.tdma.BurstFormat(${burst_s}, ${points}, ${psk_order}, ${symbol_rate}),
    % elif content == 'patterns':
        leolink.tdma.BurstFormat(points=${points}, patterns=${patterns}),
    % else:
        leolink.tdma.BurstFormat(points=${points}, patterns=leolink.tdma.gsm_patterns(${sample_rate})),
    % endif
        ${link + '.carrier_hz' if link() else carrier_hz}, ${sample_rate}, ${span_hz}, ${offset_hz},
    % if link():
        ${link}.link
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${date})
    % endif
        if ${predict} else None)

documentation: |-
  Measures the carrier phase of bursts that come as complex PDUs, as from gr-iridium's tagged_burst_to_pdu, with timestamp (ns), sample_rate, center_frequency and relative_frequency. burst_handled acknowledges each one.

  Span: bursts further than half of this from the predicted frequency are passed over.
  Waveforms: a list of complex arrays at the sample rate, of which each burst holds one.
  Phases a burst: two or more give a slope, which tells the frequency from its aliases.
  Offset and Orbit: taken off first, so the phases are what is left. An empty elements file is the made-up LEOSAT-1 and LEOSAT-2.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

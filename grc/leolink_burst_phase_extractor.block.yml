id: leolink_burst_phase_extractor
label: Burst Phase Extractor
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
- id: period_s
  label: Period (s)
  dtype: real
  default: 90e-3
- id: first_s
  label: First burst (s)
  dtype: raw
  default: None
  hide: ${ 'part' if period_s else 'all' }
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: search_hz
  label: Search (Hz)
  dtype: real
  default: '0'
  hide: ${ 'none' if period_s else 'all' }
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: ${ 'all' if link else 'part' }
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

inputs:
- {domain: stream, dtype: complex}

outputs:
- {id: phases, domain: message}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ burst_s > 0 }
- ${ points >= 1 }
- ${ abs(offset_hz) <= sample_rate / 2 }
- ${ period_s >= 0 }
- ${ search_hz >= 0 }
- ${ not predict or link is not None or start != '' }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.orbit
    import gnuradio.leolink.tdma
  make: |-
    leolink.burst_phase_extractor(
    % if content == 'carrier':
        leolink.tdma.BurstFormat(${burst_s}, ${points}),
    % elif content == 'psk':
        leolink.tdma.BurstFormat(${burst_s}, ${points}, ${psk_order}, ${symbol_rate}),
    % elif content == 'patterns':
        leolink.tdma.BurstFormat(points=${points}, patterns=${patterns}),
    % else:
        leolink.tdma.BurstFormat(points=${points}, patterns=leolink.tdma.gsm_patterns(${sample_rate})),
    % endif
        ${link + '.carrier_hz' if link() else carrier_hz}, ${sample_rate}, ${period_s}, ${first_s}, ${offset_hz}, ${link + '.start' if link() else start} or 0,
    % if link():
        ${link}.link
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start})
    % endif
        if ${predict} else None,
        ${search_hz} if ${period_s} else 0)

documentation: |-
  Measures the carrier phase of each burst in a stream, with its sigma, for the Phase Stitcher.

  Period: 0 takes the bursts at burst tags instead.
  First burst: from the first sample to a burst, or with an orbit to when one is sent. None seeks it.
  Search: above 0, the carrier is sought this far from Offset, and followed as it drifts. Nothing is sent until it is found. Give the stitcher a frequency sigma to match.
  Start: the time of the first sample, unless an rx_time tag gives it. An orbit needs it.
  Waveforms: a list of complex arrays at the sample rate, of which each burst holds one.
  Phases a burst: two or more give a slope, which tells the frequency from its aliases.
  Offset and Orbit: taken off first, so the phases are what is left. An empty elements file is the made-up LEOSAT-1 and LEOSAT-2.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

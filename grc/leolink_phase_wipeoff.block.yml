id: leolink_phase_wipeoff
label: Phase Wipe-off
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
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: ${ 'all' if link else 'part' }
- id: hold_s
  label: Hold (s)
  dtype: real
  default: '10'

inputs:
- {domain: stream, dtype: complex}
- {id: stitched, domain: message}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ sample_rate > 0 }
- ${ hold_s >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
  make: |-
    leolink.phase_wipeoff(${sample_rate}, ${link + '.start' if link() else start} or 0, ${hold_s})

documentation: |-
  Takes the Phase Stitcher's phase off a stream, so that whatever shares the bursts' clocks can be integrated coherently for a long time. An arc tag marks where each arc begins.

  Start: the time of the first sample, unless an rx_time tag gives it. It must be the extractor's.
  Hold: how much of the stream may wait for its phase. It must cover the stitcher's delay.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

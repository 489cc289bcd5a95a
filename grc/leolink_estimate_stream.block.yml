id: leolink_estimate_stream
label: Estimate to Stream
category: '[LEO Link]/Results'
flags: [python]

parameters:
- id: keys
  label: Keys
  dtype: string
  default: doppler_hz
- id: scale
  label: Scale
  dtype: real
  default: '1'
  hide: ${ 'part' if scale == 1 else 'none' }
- id: interval_s
  label: Interval (s)
  dtype: real
  default: '0'
  hide: ${ 'none' if interval_s else 'part' }
- id: link
  label: Link
  dtype: raw
  default: None
  hide: ${ 'none' if link else 'part' }
- id: start
  label: Start (UTC)
  dtype: string
  default: ''
  hide: ${ 'all' if link else 'part' }

inputs:
- {id: in, domain: message}

outputs:
- domain: stream
  dtype: float
  multiplicity: ${ max(len(keys.replace(',', ' ').split()), 1) }

asserts:
- ${ keys.strip() != '' }
- ${ interval_s >= 0 }

templates:
  imports: from gnuradio import leolink
  make: |-
    leolink.estimate_stream(
        ${keys}, ${scale}, ${interval_s}, ${link + '.start' if link() else start + ' or None'})

documentation: |-
  Turns the messages of any estimator into float streams for the QT GUI sinks, one for each key. A value that is missing repeats the last.

  Keys: such as doppler_hz, doppler_sigma_hz. A value within a dictionary is named as in weights.A.
  Scale: multiplies every value, such as 1e9 for nanoseconds.
  Interval: above 0, the values are interpolated at Start and at every interval after it, so that they line up with other streams. At 0, each message is one item.
  Start: left empty, it is the time of the first message. The name of a Link variable gives it too.

file_format: 1

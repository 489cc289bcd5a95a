id: variable_leolink_link
label: Link
category: '[LEO Link]'
flags: [show_id, python]

parameters:
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
- id: receiver
  label: Station or peer
  dtype: raw
  default: (48.0, 11.0, 0)
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 437.5e6
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'

value: ${ leolink.channel.RadioLink(tle, sat, receiver, carrier_hz, start) }

asserts:
- ${ carrier_hz > 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
  var_make: |-
    self.${id} = ${id} = leolink.channel.RadioLink(
        ${tle}, ${sat}, ${receiver}, ${carrier_hz}, ${start})

documentation: |-
  A satellite's link, told once. Other blocks take its ID in their field Link.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Station or peer: (latitude, longitude, metres), or a second satellite's name in quotes.
  Start: the time of the first sample.

  Any other field can use ID.carrier_hz and ID.start.

file_format: 1

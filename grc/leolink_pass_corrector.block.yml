id: leolink_pass_corrector
label: Pass Corrector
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
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link else 'none' }
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
  hide: ${ 'all' if link else 'none' }
- id: receiver
  label: Station or peer
  dtype: raw
  default: (48.0, 11.0, 0)
  hide: ${ 'all' if link else 'none' }
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
  hide: ${ 'all' if link else 'none' }
- id: correct_delay
  label: Correct
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Doppler and delay, Doppler only]
- id: offset_hz
  label: Tuning error (Hz)
  dtype: real
  default: '0'
  hide: part
- id: tec_tecu
  label: TEC (TECU)
  dtype: real
  default: '0'
  hide: part

inputs:
- {domain: stream, dtype: complex}
- {id: steer, domain: message, optional: true}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ tec_tecu >= 0 }
- ${ abs(offset_hz) <= sample_rate / 2 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.orbit
  make: |-
    leolink.pass_corrector(
    % if link():
        ${link}.link,
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
    % endif
        ${link + '.carrier_hz' if link() else carrier_hz}, ${sample_rate}, ${link + '.start' if link() else start}, ${correct_delay}, ${tec_tecu}, ${offset_hz})
  callbacks:
  - set_offset_hz(${offset_hz})

documentation: |-
  Takes the predicted Doppler of an SGP4 link off complex baseband. With the delay corrected too, the output is the signal as it was sent.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Station or peer: (latitude, longitude, metres), or a second satellite's name in quotes.
  Start: the time of the first sample, unless an rx_time tag gives it.
  Tuning error: taken off besides the Doppler.

  A dictionary on steer takes off a further residual_doppler_hz, from its time_s on.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

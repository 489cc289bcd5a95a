id: leolink_ranging_source
label: Ranging Source
category: '[LEO Link]/Channel'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: None
  hide: ${ 'none' if link else 'part' }
- id: carrier_hz
  label: Carrier (Hz)
  dtype: real
  default: 26e9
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
  default: "'LEOSAT-2'"
  hide: ${ 'all' if link else 'none' }
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
  hide: ${ 'all' if link else 'none' }
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '60'
- id: outliers
  label: Outliers
  dtype: enum
  default: nominal
  options: [nominal, impulsive, heavy_tail]
  option_labels: [None, Impulsive, Heavy tail]
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: interval_s
  label: Coherent interval (s)
  category: Noise
  dtype: real
  default: '0.1'
  hide: part
- id: doppler_sigma_mps
  label: Doppler sigma (m/s)
  category: Noise
  dtype: real
  default: '0.03'
  hide: part
- id: range_sigma_m
  label: Range sigma (m)
  category: Noise
  dtype: real
  default: '0.03'
  hide: part
- id: linewidth_hz
  label: Linewidth (Hz)
  category: Noise
  dtype: real
  default: '100'
  hide: part
- id: acceleration_sigma_mps2
  label: Acceleration sigma (m/s^2)
  category: Noise
  dtype: real
  default: '0.1'
  hide: part
- id: h0
  label: Oscillator h0
  category: Noise
  dtype: real
  default: '2.2e-25'
  hide: part
- id: hm2
  label: Oscillator h-2
  category: Noise
  dtype: real
  default: '1.6e-24'
  hide: part

outputs:
- {id: measurements, domain: message}
- {id: truth, domain: message, optional: true}

asserts:
- ${ duration_s >= 0 and seed >= 0 }
- ${ min(carrier_hz, interval_s, doppler_sigma_mps, range_sigma_m) > 0 }
- ${ min(linewidth_hz, acceleration_sigma_mps2, h0, hm2) >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
    import gnuradio.leolink.tracking
  make: |-
    leolink.ranging_source(
    % if link():
        ${link}.link,
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
    % endif
        ${link + '.start' if link() else start}, ${duration_s},
        leolink.tracking.Model(
            ${link + '.carrier_hz' if link() else carrier_hz}, ${interval_s}, ${doppler_sigma_mps}, ${range_sigma_m}, ${linewidth_hz},
            ${acceleration_sigma_mps2}, leolink.channel.Oscillator(${h0}, ${hm2})),
        '${outliers}', ${seed})

documentation: |-
  Range and Doppler along an SGP4 link, with clock noise, phase noise and outliers. It sends as fast as the listeners take them, and nothing while the Earth is in the way.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Station or peer: (latitude, longitude, metres), or a second satellite's name in quotes.
  Outliers: impulsive is 5 % of the Dopplers at 300 sigma, heavy tail 15 % at 20 sigma.

  measurements: time_s, doppler_hz, doppler_sigma_hz, range_m, range_sigma_m.
  truth: time_s, range_m, range_rate_mps, clock_bias_m, clock_drift_mps, phase_rad, doppler_hz, outlier.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

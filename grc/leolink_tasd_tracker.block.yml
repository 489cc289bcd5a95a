id: leolink_tasd_tracker
label: TASD Tracker
category: '[LEO Link]/Tracking'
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
- id: method
  label: Method
  dtype: enum
  default: robust
  options: [robust, ekf, gating, huber, hybrid]
  option_labels: [Robust, EKF (paper), Gating (paper), Huber (paper), Hybrid (paper)]
- id: lag
  label: Smoothing lag (epochs)
  dtype: int
  default: '0'
  hide: part
- id: prediction
  label: Prediction
  dtype: enum
  default: none
  options: [none, orbit, corrected]
  option_labels: [None, Orbit, 'Orbit, already taken off']
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
  hide: ${ 'all' if link else 'all' if prediction == 'none' else 'none' }
- id: sat
  label: Satellite
  dtype: string
  default: LEOSAT-1
  hide: ${ 'all' if link else 'all' if prediction == 'none' else 'none' }
- id: receiver
  label: Station or peer
  dtype: raw
  default: "'LEOSAT-2'"
  hide: ${ 'all' if link else 'all' if prediction == 'none' else 'none' }
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:05:00'
  hide: ${ 'all' if link else 'all' if prediction == 'none' else 'none' }
- id: noise
  label: Noise levels
  category: Noise
  dtype: enum
  default: auto
  options: [auto, fixed, learn]
  option_labels: [Learned on a ground pass, As below, Learned]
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

inputs:
- {id: measurements, domain: message}

outputs:
- {id: estimates, domain: message, optional: true}

asserts:
- ${ 0 <= lag <= 1000 }
- ${ method == 'robust' or (lag == 0 and noise != 'learn') }
- ${ min(carrier_hz, interval_s, doppler_sigma_mps, range_sigma_m) > 0 }
- ${ min(linewidth_hz, acceleration_sigma_mps2, h0, hm2) >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
    import gnuradio.leolink.tracking
  make: |-
    leolink.tasd_tracker(
        leolink.tracking.Model(
            ${link + '.carrier_hz' if link() else carrier_hz}, ${interval_s}, ${doppler_sigma_mps}, ${range_sigma_m}, ${linewidth_hz},
            ${acceleration_sigma_mps2}, leolink.channel.Oscillator(${h0}, ${hm2})),
        '${method}',
    % if prediction != 'none':
    % if link():
        ${link}.link,
    % else:
        leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
    % endif
    % endif
        noise='${noise}', lag=${lag}, corrected=${prediction == 'corrected'})

documentation: |-
  Tracks range, Doppler, clock and carrier phase through outliers, gaps and manoeuvres.

  measurements: dictionaries or PDUs with time_s, and doppler_hz, range_m or both. doppler_sigma_hz, range_sigma_m and link are optional. Each link is tracked on its own.
  estimates: time_s, range_m, range_rate_mps, clock_bias_m, clock_drift_mps, phase_rad, phase_sigma_rad, outlier_probability, doppler_hz, doppler_sigma_hz, residual_doppler_hz and more. They can steer a Pass Corrector.

  Smoothing lag: each estimate waits for this many further epochs.
  Prediction: with an orbit, the filter works on what SGP4 leaves. Choose "already taken off" behind a Pass Corrector, which must not be the one that is steered.
  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Station or peer: (latitude, longitude, metres), or a second satellite's name in quotes.
  Start: chooses the nearest set of elements.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

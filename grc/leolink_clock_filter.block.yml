id: leolink_clock_filter
label: Clock Filter
category: '[LEO Link]/Timing'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: None
  hide: ${ 'none' if link else 'part' }
- id: method
  label: Method
  dtype: enum
  default: robust
  options: [robust, paper]
  option_labels: [Robust, 2.5 sigma gate]
- id: learn
  label: Learn the noise
  dtype: enum
  default: None
  options: [None, 'True', 'False']
  option_labels: [If it is left as the paper's, 'Yes', 'No']
  hide: part
- id: gnss_offset_s
  label: GNSS offset (s)
  dtype: raw
  default: '0'
  hide: part
- id: ptp_offset_s
  label: PTP offset (s)
  dtype: raw
  default: '0'
  hide: part
- id: h0
  label: Clock h0
  category: Noise
  dtype: real
  default: '3.996e-25'
  hide: part
- id: hm2
  label: Clock h-2
  category: Noise
  dtype: real
  default: '1.516e-28'
  hide: part
- id: gnss_sigma_s
  label: GNSS sigma (s)
  category: Noise
  dtype: real
  default: '15e-9'
  hide: part
- id: gnss_wander_s
  label: GNSS wander (s)
  category: Noise
  dtype: real
  default: '0'
  hide: part
- id: gnss_wander_time_s
  label: GNSS wander time (s)
  category: Noise
  dtype: real
  default: '1000'
  hide: part
- id: gnss_slow_s
  label: GNSS slow error (s)
  category: Noise
  dtype: real
  default: '0'
  hide: part
- id: ptp_sigma_s
  label: PTP sigma (s)
  category: Noise
  dtype: real
  default: '500e-9'
  hide: part
- id: moving
  label: Correct stamps for motion
  category: PTP link
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: tle
  label: Elements file
  category: PTP link
  dtype: file_open
  default: ''
  hide: ${ 'all' if link else 'none' if moving else 'all' }
- id: sat
  label: Clock's satellite
  category: PTP link
  dtype: string
  default: LEOSAT-1
  hide: ${ 'all' if link else 'none' if moving else 'all' }
- id: master
  label: Master's station or satellite
  category: PTP link
  dtype: raw
  default: (48.0, 11.0, 0)
  hide: ${ 'all' if link else 'none' if moving else 'all' }
- id: start
  label: Time of the elements (UTC)
  category: PTP link
  dtype: string
  default: '2026-01-01T12:00:00'
  hide: ${ 'all' if link else 'none' if moving else 'all' }

inputs:
- {id: measurements, domain: message}

outputs:
- {id: estimates, domain: message, optional: true}

asserts:
- ${ min(gnss_sigma_s, gnss_wander_time_s, ptp_sigma_s) > 0 }
- ${ min(h0, hm2, gnss_wander_s, gnss_slow_s) >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
    import gnuradio.leolink.timing
  make: |-
    leolink.clock_filter(
        leolink.timing.ClockModel(
            leolink.channel.Oscillator(${h0}, ${hm2}), ${gnss_sigma_s}, ${ptp_sigma_s},
            ${gnss_wander_s}, ${gnss_wander_time_s}, ${gnss_slow_s},
            ${gnss_offset_s}, ${ptp_offset_s}),
    % if moving == 'True':
    % if link():
        ptp_link=${link}.link,
    % else:
        ptp_link=leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${master}, ${start}),
    % endif
    % endif
        method='${method}', learn=${learn})

documentation: |-
  Estimates a clock's bias and drift from GNSS and PTP, and shuts out a GNSS that is spoofed or faulty.

  Method: Robust also catches small steps and slow ramps, undoes them, and learns the GNSS noise.
  Learn the noise: finds the levels as it runs, where those under Noise plainly do not fit.
  Offsets: how much a source reads too high, as through a cable's delay. None learns it from the other source.
  Noise: "leolink clock --fit FILE" finds these from a record of your own clock.
  PTP link: corrects the four stamps for the motion of the two ends. The master is (latitude, longitude, metres), or a satellite's name in quotes. Of several element sets, the one nearest the given time is used.

  measurements: time_s with any of gnss_s, ptp_s (measured biases), ptp_t1_s to ptp_t4_s, and link.
  estimates: time_s, bias_s, drift, bias_sigma_s, alarm (0 or 1), gnss_sigma_s, and link if given.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

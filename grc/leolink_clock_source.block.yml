id: leolink_clock_source
label: Clock Measurement Source
category: '[LEO Link]/Timing'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: None
  hide: ${ 'none' if link else 'part' }
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '80000'
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:00:00'
  hide: ${ 'all' if link else 'part' }
- id: fault
  label: GNSS fault
  dtype: enum
  default: none
  options: [none, outage, step, ramp, noise]
  option_labels: [None, Outage, Step, Ramp, Added noise]
- id: size
  label: Size (s, or s/s)
  dtype: real
  default: '100e-9'
  hide: ${ 'all' if fault in ('none', 'outage') else 'none' }
- id: fault_start_s
  label: Fault start (s)
  dtype: real
  default: '50000'
  hide: ${ 'all' if fault == 'none' else 'none' }
- id: fault_duration_s
  label: Fault duration (s)
  dtype: real
  default: '10000'
  hide: ${ 'all' if fault == 'none' else 'none' }
- id: seed
  label: Seed
  dtype: int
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
- id: ptp_sigma_s
  label: PTP sigma (s)
  category: Noise
  dtype: real
  default: '500e-9'
  hide: part
- id: moving
  label: Stamps across a link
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

outputs:
- {id: measurements, domain: message}
- {id: truth, domain: message, optional: true}

asserts:
- ${ min(gnss_sigma_s, gnss_wander_time_s, ptp_sigma_s) > 0 }
- ${ min(h0, hm2, gnss_wander_s) >= 0 }
- ${ min(duration_s, fault_start_s, fault_duration_s, seed) >= 0 }
- ${ abs(size) <= 1 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
    import gnuradio.leolink.timing
  make: |-
    leolink.clock_source(
        ${duration_s},
        leolink.timing.Fault('${fault}', ${size}, ${fault_start_s}, ${fault_duration_s}),
        leolink.timing.ClockModel(
            leolink.channel.Oscillator(${h0}, ${hm2}), ${gnss_sigma_s}, ${ptp_sigma_s},
            ${gnss_wander_s}, ${gnss_wander_time_s}),
    % if moving == 'True':
    % if link():
        ptp_link=${link}.link,
    % else:
        ptp_link=leolink.orbit.load_link(
            ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${master}, ${start}),
    % endif
    % endif
        start=${link + '.start' if link() else start}, seed=${seed})

documentation: |-
  A simulated clock whose bias GNSS measures every second and PTP every ten. It runs as fast as its messages are taken.

  Duration: 0 is endless.
  Size: a step in s, a ramp in s/s, or the sigma of the added noise in s.
  Noise: the defaults are an OCXO, a Galileo receiver and PTP between satellites.
  PTP link: PTP comes as the four stamps ptp_t1_s to ptp_t4_s, while the ends see each other. The master is (latitude, longitude, metres), or a satellite's name in quotes. An empty elements file is two made-up satellites, LEOSAT-1 and LEOSAT-2.

  measurements: time_s, gnss_s and ptp_s, less what is missing.
  truth: time_s, bias_s and drift.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

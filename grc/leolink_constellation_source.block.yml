id: leolink_constellation_source
label: Constellation Source
category: '[LEO Link]/Timing'
flags: [python]

parameters:
- id: duration_s
  label: Duration (s)
  dtype: real
  default: '6000'
- id: watched
  label: Watched satellite
  dtype: string
  default: ''
- id: ptp
  label: Its PTP
  dtype: enum
  default: relayed
  options: [relayed, time_scale]
  option_labels: [Relayed, Through the time scale]
- id: ptp_sigma_s
  label: Link sigma (s)
  dtype: real
  default: 500e-9
- id: outliers
  label: Share of outliers
  dtype: real
  default: '0'
- id: tle
  label: Elements file
  dtype: file_open
  default: ''
  hide: part
- id: station
  label: Station
  dtype: raw
  default: (48.0, 11.0)
  hide: part
- id: neighbours
  label: Neighbours
  dtype: int
  default: '4'
  hide: part
- id: start
  label: Start (UTC)
  dtype: string
  default: '2026-01-01T12:00:00'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: spoofed
  label: Centre
  dtype: raw
  default: (20.0, 100.0)
  category: Spoofing
  hide: part
- id: spoofed_radius_m
  label: Radius (m)
  dtype: real
  default: 6e6
  category: Spoofing
  hide: part
- id: spoofed_rate
  label: Drift (s/s)
  dtype: real
  default: 1e-10
  category: Spoofing
  hide: part
- id: spoofed_after_s
  label: Begins after (s)
  dtype: real
  default: '0'
  category: Spoofing
  hide: part

outputs:
- {id: links, domain: message, optional: true}
- {id: measurements, domain: message, optional: true}
- {id: truth, domain: message, optional: true}

asserts:
- ${ min(duration_s, seed, spoofed_radius_m, spoofed_after_s) >= 0 }
- ${ ptp_sigma_s > 0 }
- ${ 0 <= outliers <= 1 }
- ${ neighbours >= 1 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.orbit
    import gnuradio.leolink.timing
  make: |-
    leolink.constellation_source(
        leolink.timing.Constellation(
            leolink.orbit.read_elements(${tle}) if ${tle} else (), ${station}, ${neighbours},
            leolink.timing.ClockModel(ptp_sigma_s=${ptp_sigma_s}), ${outliers},
            ${spoofed}, ${spoofed_radius_m}, ${spoofed_rate}, ${spoofed_after_s}),
        ${start}, ${duration_s}, ${watched}, '${ptp}', ${seed})

documentation: |-
  A constellation whose time spreads from one ground station over two-way links, every ten seconds. SGP4 decides who sees whom. GNSS is spoofed over a region.

  links: all measurements, for the Time Scale.
  measurements: GNSS and PTP of the watched satellite, for a Clock Filter.
  truth: that satellite's bias_s, and whether it is spoofed.

  Duration: 0 is endless.
  Watched satellite: left empty, it is the first.
  Its PTP: relayed along the fewest hops, or from the time scale of all links.
  Share of outliers: readings with 100 times the link's sigma.
  Elements file: one set for each satellite. Left empty, it is 66 at 780 km, named S1-1 to S6-11.
  Neighbours: each satellite links to this many of the nearest in sight.

file_format: 1

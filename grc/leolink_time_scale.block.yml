id: leolink_time_scale
label: Time Scale
category: '[LEO Link]/Timing'
flags: [python]

parameters:
- id: nu
  label: Degrees of freedom
  dtype: raw
  default: None

inputs:
- {id: readings, domain: message}

outputs:
- {id: estimates, domain: message, optional: true}

asserts:
- ${ nu is None or 1 <= nu <= 1000 }

templates:
  imports: from gnuradio import leolink
  make: leolink.time_scale(${nu})

documentation: |-
  Forms the time of an ensemble of clocks by Student-t maximum likelihood. Clocks may join, leave, and jump in phase or frequency without moving it.

  Degrees of freedom: from 1 to 1000, or None to estimate them.

  readings: time_s, optionally link, and under any other key a clock's reading in s against a common reference.
  estimates: time_s, timescale_s and gaussian_s (against that reference), nu, the counts clocks and anomalies, weights by name, and the names that are anomalous.

  readings may instead be links: time_s, the names clock and other, offset_s (the first less the second) and optionally sigma_s, singly or as lists. estimates then has offset_s, sigma_s and part by name, and the faulty_links.

file_format: 1

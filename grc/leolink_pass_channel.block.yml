id: leolink_pass_channel
label: Pass Channel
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
- id: noise
  label: Noise
  dtype: enum
  default: ebn0
  options: [none, ebn0, cn0, budget]
  option_labels: [None, Eb/N0, C/N0, Link budget]
- id: ebn0_db
  label: Eb/N0 (dB)
  dtype: real
  default: '15'
  hide: ${ 'none' if noise == 'ebn0' else 'all' }
- id: bit_rate
  label: Bit rate
  dtype: real
  default: '1200'
  hide: ${ 'none' if noise == 'ebn0' else 'all' }
- id: cn0_dbhz
  label: C/N0 (dB-Hz)
  dtype: real
  default: '45'
  hide: ${ 'none' if noise == 'cn0' else 'all' }
- id: eirp_dbw
  label: EIRP (dBW)
  dtype: real
  default: '-10'
  hide: ${ 'none' if noise == 'budget' else 'all' }
- id: gain_dbi
  label: Antenna gain (dBi)
  dtype: raw
  default: '[(0, -2), (30, 3), (90, 5)]'
  hide: ${ 'none' if noise == 'budget' else 'all' }
- id: system_temperature_k
  label: System temperature (K)
  dtype: real
  default: '600'
  hide: ${ 'none' if noise == 'budget' else 'all' }
- id: losses_db
  label: Losses (dB)
  dtype: real
  default: '3'
  hide: ${ 'none' if noise == 'budget' else 'all' }
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: truth
  label: Truth outputs
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Hide, Show]
  hide: part
- id: mask_deg
  label: Horizon mask (deg)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: spin_period_s
  label: Spin period (s)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: spin_depth_db
  label: Spin fade depth (dB)
  category: Impairments
  dtype: real
  default: '20'
  hide: part
- id: offset_hz
  label: Oscillator offset (Hz)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: h0
  label: Oscillator h0
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: hm2
  label: Oscillator h-2
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: tec_tecu
  label: TEC (TECU)
  category: Impairments
  dtype: real
  default: '0'
  hide: part
- id: gases
  label: Gases
  category: Losses
  dtype: bool
  default: 'False'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: vapour_g_per_m3
  label: Water vapour (g/m^3)
  category: Losses
  dtype: real
  default: '7.5'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: rain_mm_per_h
  label: Rain rate (mm/h)
  category: Losses
  dtype: real
  default: '0'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: rain_percent
  label: Rain loss exceeded (% of a year)
  category: Losses
  dtype: real
  default: '0.01'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: rain_height_m
  label: Rain height (m)
  category: Losses
  dtype: raw
  default: None
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: pointing_error_deg
  label: Pointing error (deg)
  category: Losses
  dtype: real
  default: '0'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: beamwidth_deg
  label: Beamwidth (deg)
  category: Losses
  dtype: real
  default: '30'
  hide: ${ 'part' if noise == 'budget' else 'all' }
- id: polarisation
  label: Polarisations
  category: Losses
  dtype: raw
  default: None
  hide: ${ 'part' if noise == 'budget' else 'all' }

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: complex}
- {label: delay, domain: stream, dtype: float, optional: true, hide: '${ not truth }'}
- {label: doppler, domain: stream, dtype: float, optional: true, hide: '${ not truth }'}
- {label: phase, domain: stream, dtype: float, optional: true, hide: '${ not truth }'}

asserts:
- ${ sample_rate > 0 }
- ${ carrier_hz > 0 }
- ${ bit_rate > 0 }
- ${ system_temperature_k > 0 }
- ${ -90 <= mask_deg <= 90 }
- ${ abs(offset_hz) <= sample_rate / 2 }
- ${ min(losses_db, seed, spin_period_s, spin_depth_db, h0, hm2, tec_tecu) >= 0 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.orbit
  make: |-
    leolink.pass_channel(
        leolink.channel.ChannelModel(
    % if link():
            ${link}.link,
    % else:
            leolink.orbit.load_link(
                ${tle} or leolink.orbit.EXAMPLE_TLE, ${sat}, ${receiver}, ${start}),
    % endif
            ${link + '.carrier_hz' if link() else carrier_hz},
    % if noise == 'ebn0':
            ebn0_db=${ebn0_db}, bit_rate=${bit_rate},
    % elif noise == 'cn0':
            cn0_dbhz=${cn0_dbhz},
    % elif noise == 'budget':
            budget=leolink.channel.LinkBudget(
                ${eirp_dbw}, ${system_temperature_k}, ${gain_dbi}, ${losses_db},
                gases=leolink.channel.Gases(${vapour_g_per_m3}) if ${gases} else None,
                rain=leolink.channel.Rain(${rain_mm_per_h}, ${rain_percent}, ${rain_height_m})
                if ${rain_mm_per_h} else None,
                pointing_error_deg=${pointing_error_deg}, beamwidth_deg=${beamwidth_deg},
                polarisation=${polarisation}),
    % endif
            mask_deg=${mask_deg}, spin_period_s=${spin_period_s}, spin_depth_db=${spin_depth_db},
            offset_hz=${offset_hz}, oscillator=leolink.channel.Oscillator(${h0}, ${hm2}),
            tec_tecu=${tec_tecu}),
        ${sample_rate}, ${link + '.start' if link() else start}, ${seed})
  callbacks:
  - set_offset_hz(${offset_hz})
  - set_noise(${h0}, ${hm2})
  - "${ f'set_ebn0_db({ebn0_db})' if noise == 'ebn0' else '' }"
  - "${ f'set_cn0_dbhz({cn0_dbhz})' if noise == 'cn0' else '' }"

documentation: |-
  Sends complex baseband along an SGP4 link: a true time-varying delay, the carrier phase of the same curve, and noise.

  Elements file: TLE or OMM. Left empty, it is two made-up satellites, LEOSAT-1 and LEOSAT-2.
  Station or peer: (latitude, longitude, metres), or a second satellite's name in quotes.
  Start: the time of the first sample, unless an rx_time tag gives it.
  Noise: levels assume an input of unit power. With a link budget the power follows range and antenna gain, and is 1 at 1,000 km overhead.
  Antenna gain: a number, or (elevation in degrees, dBi) points.
  Losses, with a link budget: gases after ITU-R P.676 and rain after P.618, up to 50 GHz. The rain rate is the one exceeded for 0.01 % of a year; without a rain height, a rule by latitude gives one.
  Polarisations: the transmitter's and the receiver's, such as ('rhcp', 'vertical'); a number is a linear one's tilt in degrees.
  Spin period: one turn of a dipole, with two fades; 0 for none.
  TEC: vertical for a station, along the path between satellites.
  Truth outputs: delay in s, Doppler in Hz, carrier phase in rad.

  Keep the signal within 0.4 of the sample rate on either side, and leave room for the Doppler.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

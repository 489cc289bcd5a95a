id: leolink_phase_stitcher
label: Phase Stitcher
category: '[LEO Link]/TDMA'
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
  default: 1626e6
  hide: ${ 'all' if link else 'none' }
- id: ambiguity
  label: Ambiguity M
  dtype: int
  default: '4'
- id: noise
  label: Noise levels
  dtype: enum
  default: given
  options: [given, fitted]
  option_labels: [Given, Fitted to the bursts]
- id: h0
  label: h0
  dtype: real
  default: 3.7e-21
  hide: ${ 'none' if noise == 'given' else 'all' }
- id: hm2
  label: h-2
  dtype: real
  default: 2.9e-21
  hide: ${ 'none' if noise == 'given' else 'all' }
- id: frequency_hz
  label: Frequency (Hz)
  dtype: real
  default: '0'
  hide: part
- id: frequency_sigma_hz
  label: Frequency sigma (Hz)
  dtype: real
  default: '100'
  hide: part
- id: rate_sigma_hz_per_s
  label: Rate sigma (Hz/s)
  dtype: real
  default: '0'
  hide: ${ 'part' if noise == 'given' else 'all' }
- id: rate_walk_hz_per_s
  label: Rate walk (Hz/s)
  dtype: real
  default: '0'
  hide: ${ 'part' if noise == 'given' else 'all' }
- id: jitter_cycles
  label: Jitter (cycles)
  dtype: real
  default: '0'
  hide: ${ 'part' if noise == 'given' else 'all' }
- id: delay
  label: Delay (bursts)
  dtype: int
  default: '64'
- id: step_s
  label: Step in gaps (s)
  dtype: real
  default: '0'
  hide: part
- id: arc_risk
  label: Arc risk
  dtype: real
  default: '0.05'
  hide: part

inputs:
- {id: in, domain: message}

outputs:
- {id: stitched, domain: message, optional: true}

asserts:
- ${ carrier_hz > 0 }
- ${ 1 <= ambiguity <= 64 }
- ${ h0 >= 0 and hm2 >= 0 }
- ${ frequency_sigma_hz > 0 }
- ${ delay >= 0 }
- ${ step_s >= 0 }
- ${ 0 <= arc_risk <= 1 }

templates:
  imports: |-
    from gnuradio import leolink
    import gnuradio.leolink.channel
    import gnuradio.leolink.tdma
  make: |-
    leolink.phase_stitcher(
    % if noise == 'fitted':
        leolink.tdma.PhaseModel(${link + '.carrier_hz' if link() else carrier_hz}, ${ambiguity}, None, ${frequency_hz}, ${frequency_sigma_hz}),
    % else:
        leolink.tdma.PhaseModel(
            ${link + '.carrier_hz' if link() else carrier_hz}, ${ambiguity}, leolink.channel.Oscillator(${h0}, ${hm2}),
            ${frequency_hz}, ${frequency_sigma_hz}, ${rate_sigma_hz_per_s}, ${rate_walk_hz_per_s},
            ${jitter_cycles}),
    % endif
        ${delay}, ${step_s}, ${arc_risk})

documentation: |-
  Joins the phases of bursts, each shifted by an unknown multiple of 1/M cycle, into one continuous phase. Each burst comes out with filtered and smoothed phase, frequency and sigma, a slip probability, an arc number and its Doppler.

  Noise levels: fitted ones are printed after the first 64 bursts, which wait for them, and at the end.
  h0, h-2: the noise of both clocks together.
  Frequency and its sigma: what is known before the first burst.
  Rate sigma, rate walk: either above 0 adds a state for the Doppler rate. The walk is its change in one second.
  Jitter: white noise in the phases that their sigmas leave out.
  Delay: a burst goes out when this many more have come in.
  Step in gaps: above 0, there are estimates between the bursts too.
  Arc risk: an arc ends before the probability that it holds a slip would pass this.

  Link: the name of a Link variable, which then stands for the fields that it hides.

file_format: 1

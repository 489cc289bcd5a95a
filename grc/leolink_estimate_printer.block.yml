id: leolink_estimate_printer
label: Estimate Printer
category: '[LEO Link]/Results'
flags: [python]

parameters:
- id: keys
  label: Keys
  dtype: string
  default: ''
- id: style
  label: Style
  dtype: enum
  default: text
  options: [text, csv]
  option_labels: [Text, CSV]
- id: path
  label: File
  dtype: file_save
  default: ''

inputs:
- {id: in, domain: message}

asserts:
- ${ style in ('text', 'csv') }

templates:
  imports: from gnuradio import leolink
  make: leolink.estimate_printer(${keys}, '${style}', ${path})

documentation: |-
  Prints the messages of any estimator, or writes them as CSV. A message with vectors gives a line for each of their elements.

  Keys: such as time_s, doppler_hz. Left empty, it is all of them. A value within a dictionary is named as in weights.A.
  File: left empty, it is standard output.

file_format: 1

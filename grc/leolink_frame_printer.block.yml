id: leolink_frame_printer
label: Frame Printer
category: '[LEO Link]/Modems'
flags: [python]

parameters:
- id: style
  label: Style
  dtype: string
  default: monitor
  options: [monitor, json]
  option_labels: [Monitor line, JSON]

inputs:
- {id: frames, domain: message}

asserts:
- ${ style in ('monitor', 'json') }

templates:
  imports: from gnuradio import leolink
  make: leolink.frame_printer(${style})

documentation: |-
  Prints each AX.25 PDU on standard output: as SOURCE>DESTINATION:text with unprintable bytes escaped, or as a line of JSON with its metadata.

file_format: 1

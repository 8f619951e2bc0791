id: loam_link_monitor
label: LOAM Link Monitor
category: '[LOAM]'
flags: [python]

parameters:
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: interval, label: Interval (s), dtype: real, default: '1'}

inputs:
- {domain: message, id: measurements}

asserts:
- ${ symbol_rate > 0 and interval >= 0 }

templates:
  imports: from gnuradio import loam
  make: loam.link_monitor(symbol_rate=${symbol_rate}, interval=${interval})

documentation: |-
  Prints the status line of loam rx from the measurements of LOAM Link RX: the SNR, c, the order and the frame errors.

  Interval: the least time between two lines. 0 prints one for each frame.

file_format: 1

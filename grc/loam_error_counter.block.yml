id: loam_error_counter
label: Error Counter
category: '[LOAM]'
flags: [python]

parameters:
- {id: order, label: Order, dtype: int, default: '4'}
- {id: window, label: Window, dtype: int, default: '100000'}

inputs:
- {domain: stream, label: sent, dtype: byte}
- {domain: stream, label: received, dtype: byte}

outputs:
- {domain: stream, label: ser, dtype: float, optional: true}
- {domain: stream, label: ber, dtype: float, optional: true}
- {domain: message, id: counts, optional: true}

asserts:
- ${ 2 <= order <= 256 }
- ${ window >= 1 }

templates:
  imports: from gnuradio import loam
  make: loam.error_counter(${order}, window=${window})
  callbacks:
  - set_window(${window})

documentation: |-
  Compares two aligned symbol streams.

  ser, ber: one value for each Window symbols, for a number sink. Connect ser if you connect ber.
  counts: a dict of the totals so far: symbols, symbol_errors, bit_errors, ser and ber.

file_format: 1

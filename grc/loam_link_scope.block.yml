id: loam_link_scope
label: LOAM Link Scope
category: '[LOAM]'
flags: [python]

inputs:
- {domain: message, id: measurements}

outputs:
- {domain: stream, label: symbols, dtype: float}
- {domain: stream, label: c, dtype: complex}
- {domain: stream, label: snr, dtype: float}
- {domain: stream, label: offset, dtype: float}
- {domain: stream, label: goodput, dtype: float}

templates:
  imports: from gnuradio import loam
  make: loam.link_scope()

documentation: |-
  Turns the measurements of LOAM Link RX into streams for the QT GUI sinks.

  symbols: the payload after the equaliser, for a histogram of the levels.
  The others give one value a frame: c, the SNR in dB, the LO offset in Hz, and the goodput of the last 20 frames in kbit/s.

file_format: 1

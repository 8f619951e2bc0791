id: loam_curve_cell_ff
label: Curve Cell
category: '[LOAM]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: fields, label: Fields, dtype: real_vector, default: '[0, 1, 2, 4, 5, 8]'}
- {id: outputs, label: Outputs, dtype: real_vector, default: '[0.61, 0.6, 0.56, 0.46, 0.42, 0.38]'}
- {id: bandwidth, label: Bandwidth (Hz), dtype: real, default: '0'}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ 1 <= sample_rate <= 1e12 }
- ${ len(fields) == len(outputs) >= 2 }
- ${ list(fields) == sorted(set(fields)) }
- ${ bandwidth >= 0 }

templates:
  imports: from gnuradio import loam
  make: loam.curve_cell_ff(${sample_rate}, ${fields}, ${outputs}, bandwidth=(${bandwidth}) or None)
  callbacks:
  - set_bandwidth((${bandwidth}) or None)

documentation: |-
  The fast model of a cell: the field's magnitude through a response curve, then one pole. It goes after the Rydberg Emulator.

  Fields, Outputs: the curve's points, with the fields rising. It is level beyond the ends.
  Bandwidth: the pole's frequency, or 0 for a cell without memory.

  For a preset, a measured table or a calibration, use the Receiver Bench.

file_format: 1

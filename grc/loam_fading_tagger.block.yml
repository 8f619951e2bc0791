id: loam_fading_tagger
label: Block Fading Tagger
category: '[LOAM]'
flags: [python]

parameters:
- id: type
  label: Type
  dtype: enum
  options: [byte, complex, float]
  option_attributes:
    size: [gr.sizeof_char, gr.sizeof_gr_complex, gr.sizeof_float]
  hide: part
- {id: block_length, label: Block Length, dtype: int, default: '1000'}
- id: model
  label: Model
  dtype: enum
  options: ['"rayleigh"', '"rician"', '"random-phase"']
  option_labels: [Rayleigh, Rician, Random phase]
- {id: h, label: Unfaded h, dtype: complex, default: '1'}
- id: k_factor
  label: K Factor
  dtype: real
  default: '10.0'
  hide: ${ 'none' if 'rician' in model else 'all' }
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {domain: stream, dtype: '${ type }'}

outputs:
- {domain: stream, dtype: '${ type }'}

asserts:
- ${ block_length >= 1 }
- ${ h != 0 }
- ${ k_factor >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import loam
  make: loam.fading_tagger(${block_length}, model=${model}, h=${h}, k_factor=${k_factor}, seed=${seed}, itemsize=${type.size})
  callbacks:
  - set_block_length(${block_length})
  - set_h(${h})
  - set_k_factor(${k_factor})

documentation: |-
  Passes a stream through, and puts a csi tag with a new h on the first item of each block. The gains are independent, with a mean power of 1, and multiply Unfaded h.

  Before the mapper it gives fading with perfect CSI at both ends. After the mapper, the transmitter does not know the fading.

  K Factor: steady over scattered power, linear.

file_format: 1

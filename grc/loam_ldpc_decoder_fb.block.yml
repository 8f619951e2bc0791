id: loam_ldpc_decoder_fb
label: LDPC Decoder
category: '[LOAM]'
flags: [python]

parameters:
- {id: size, label: Packet Bytes, dtype: int, default: '500'}
- {id: coded_bits, label: Coded Bits, dtype: int, default: '8000'}
- {id: max_iterations, label: Max Iterations, dtype: int, default: '50'}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 1 <= size <= 4099 }
- ${ 400 * size <= 47 * coded_bits }
- ${ max_iterations >= 1 }

templates:
  imports: from gnuradio import loam
  make: loam.ldpc_decoder_fb(${size}, ${coded_bits}, max_iterations=${max_iterations})
  callbacks:
  - set_max_iterations(${max_iterations})

documentation: |-
  Turns the LLRs of the LOAM Soft Demapper back into the bytes that the LDPC Encoder took. Give both the same Packet Bytes and Coded Bits. It counts codewords from its first input. If samples are lost or added, it finds them again by the encoder's ldpc_codeword tags, and drops the broken one.

  The decoder needs true LLRs, so leave the demapper's Scale at 1 and its Clamp at None, and tell it the real noise power. A NaN counts as 0.

  Max Iterations: it stops sooner when every parity check holds, or when it is stuck.

  A packet that fails still comes out, as the best guess. The first byte of each packet has an ldpc tag, a dict of converged and iterations. Other tags are dropped.

file_format: 1

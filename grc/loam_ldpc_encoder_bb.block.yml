id: loam_ldpc_encoder_bb
label: LDPC Encoder
category: '[LOAM]'
flags: [python]

parameters:
- {id: size, label: Packet Bytes, dtype: int, default: '500'}
- {id: coded_bits, label: Coded Bits, dtype: int, default: '8000'}
- {id: order, label: Order, dtype: int, default: '4'}

inputs:
- {domain: stream, dtype: byte}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 1 <= size <= 4099 }
- ${ 400 * size <= 47 * coded_bits }
- ${ order in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ coded_bits % (order.bit_length() - 1) == 0 }

templates:
  imports: from gnuradio import loam
  make: loam.ldpc_encoder_bb(${size}, ${coded_bits}, order=${order})

documentation: |-
  Cuts a stream of bytes into packets, and protects each with an LDPC code on the base graphs of 5G NR. It gives symbols for the LOAM Mapper.

  Packet Bytes: 1 to 4099. Longer packets work at a lower SNR.
  Coded Bits: the length of a codeword, a multiple of log2(Order). The code's rate is 8 x Packet Bytes / Coded Bits, and may be anything up to 0.94.
  Order: the mapper's. Each output holds log2(Order) bits, the first in its highest place. With 2 it is one bit.

  Bytes that do not fill a packet wait for more. Each codeword's first symbol gets an ldpc_codeword tag, and other tags are dropped.

file_format: 1

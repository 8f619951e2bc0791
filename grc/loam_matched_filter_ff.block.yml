id: loam_matched_filter_ff
label: LOAM Matched Filter
category: '[LOAM]'
flags: [python]

parameters:
- {id: samples_per_symbol, label: Samples/Symbol, dtype: real, default: '4'}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ 2 <= samples_per_symbol <= 10000 }

templates:
  imports: from gnuradio import loam
  make: loam.matched_filter_ff(${samples_per_symbol})

documentation: |-
  The link's receive filter. It takes any ratio of sample to symbol rate, and gives two samples a symbol for the LOAM Frame Receiver or an eye diagram.

  A sample that is not finite counts as a repeat of the one before. Tags are dropped.

file_format: 1

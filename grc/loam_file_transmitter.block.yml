id: loam_file_transmitter
label: LOAM File TX
category: '[LOAM]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: peak, label: Peak, dtype: real, default: '0.9'}
- {id: tuning, label: Tuning, dtype: raw, default: None}

inputs:
- {domain: message, id: feedback, optional: true}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ symbol_rate > 0 and 2 <= sample_rate / symbol_rate <= 1000 }
- ${ 0 < peak <= 1 }

templates:
  imports: from gnuradio import loam
  make: loam.file_transmitter(${path}, ${sample_rate}, ${symbol_rate}, peak=${peak})
  callbacks:
  - 'void_csi()  # as one of these has changed: ${tuning}'

documentation: |-
  LOAM Link TX, sending a file until a LOAM File Receiver or loam rx confirms it. The stream then ends. With no feedback it sends the file over and over.

  Sample Rate: what the radio really gives.
  Peak: no sample is larger.
  Tuning: the variables that set the radio's frequency and gain. A change in one voids the CSI.

file_format: 1

id: loam_file_transmitter
label: LOAM File TX
category: '[LOAM]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_open}
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: peak, label: Peak, dtype: real, default: '0.9'}
- id: waveform
  label: Waveform
  dtype: enum
  options: ['"auto"', '"loam"', '"heterodyne"'] # from loam.LINK_WAVEFORMS
  option_labels: ['auto', 'loam', 'heterodyne']
- {id: pull_range, label: Pull Range (Hz), dtype: raw, default: None, hide: part}
- {id: frame_version, label: Frame Version, dtype: int, default: '3', options: ['1', '2', '3'], hide: part}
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
  make: loam.file_transmitter(${path}, ${sample_rate}, ${symbol_rate}, peak=${peak}, frame_version=${frame_version}, waveform=${waveform}, pull_range=${pull_range})
  callbacks:
  - 'void_csi()  # as one of these has changed: ${tuning}'

documentation: |-
  LOAM Link TX, sending a file until a LOAM File Receiver or loam rx confirms it. The stream then ends. With no feedback it sends the file over and over.

  File: may also be a FIFO, - for standard input, or udp:PORT for datagrams.

  Sample Rate: what the radio really gives.
  Waveform: LOAM carries most, but must be aimed. Heterodyne needs no CSI, so it works while the phase moves fast. Auto picks whichever carries more.
  Pull Range: the largest digital shift of frequency to meet a free-running LO. None is 8 % of the symbol rate, and 0 turns it off.
  Frame Version: 2 is for a receiver of gr-loam 1.1, and 1 for one of 1.0.
  Peak: no sample is larger.
  Tuning: the variables that set the radio's frequency and gain. A change in one voids the CSI.

file_format: 1

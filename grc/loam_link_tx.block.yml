id: loam_link_tx
label: LOAM Link TX
category: '[LOAM]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- id: order
  label: Order
  dtype: raw
  default: None
  options: ['None', '2', '4', '8', '16', '32', '64', '128', '256'] # from loam.LINK_ORDERS, after None: Adaptive
  option_labels: ['Adaptive', '2', '4', '8', '16', '32', '64', '128', '256']
- id: code
  label: Code
  dtype: enum
  options: ['None', '"none"', '"1/2"', '"2/3"', '"3/4"', '"5/6"', '"ldpc-1/5"', '"ldpc-1/4"', '"ldpc-1/3"', '"ldpc-2/5"', '"ldpc-1/2"', '"ldpc-3/5"', '"ldpc-2/3"', '"ldpc-3/4"', '"ldpc-4/5"', '"ldpc-5/6"', '"ldpc-8/9"'] # from loam.LINK_CODES, after None: Adaptive
  option_labels: ['Adaptive', 'none', '1/2', '2/3', '3/4', '5/6', 'ldpc-1/5', 'ldpc-1/4', 'ldpc-1/3', 'ldpc-2/5', 'ldpc-1/2', 'ldpc-3/5', 'ldpc-2/3', 'ldpc-3/4', 'ldpc-4/5', 'ldpc-5/6', 'ldpc-8/9']
- id: waveform
  label: Waveform
  dtype: enum
  options: ['"auto"', '"loam"', '"heterodyne"'] # from loam.LINK_WAVEFORMS
  option_labels: ['auto', 'loam', 'heterodyne']
- {id: pull_range, label: Pull Range (Hz), dtype: raw, default: None, hide: part}
- {id: frame_version, label: Frame Version, dtype: int, default: '3', options: ['1', '2', '3'], hide: part}
- {id: h, label: Given h, dtype: raw, default: None, hide: part}
- {id: b, label: Given b, dtype: raw, default: None, hide: part}
- {id: peak, label: Peak, dtype: real, default: '0.9'}
- {id: cell, label: Calibration, dtype: string, default: ideal, hide: part}
- {id: expect_feedback, label: Expect Feedback, dtype: bool, default: 'True', hide: part}
- {id: paced, label: Paced, dtype: bool, default: 'False', hide: part}
- {id: queue_size, label: Queue Size, dtype: int, default: '256', hide: part}

inputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: feedback, optional: true}

outputs:
- {domain: stream, dtype: complex}
- {domain: message, id: dropped, optional: true}

asserts:
- ${ symbol_rate > 0 and 2 <= sample_rate / symbol_rate <= 1000 }
- ${ order in (None, 2, 4, 8, 16, 32, 64, 128, 256) }
- ${ 0 < peak <= 1 }
- ${ 1 <= queue_size <= 65536 }

templates:
  imports: from gnuradio import loam
  make: loam.link_tx(${sample_rate}, ${symbol_rate}, order=${order}, code=${code}, h=${h}, b=${b}, peak=${peak}, curve=loam.load_cell(${cell}).curve, expect_feedback=${expect_feedback}, paced=${paced}, queue_size=${queue_size}, frame_version=${frame_version}, waveform=${waveform}, pull_range=${pull_range})
  callbacks:
  - set_order(${order})
  - set_code(${code})
  - set_csi(${h}, ${b})

documentation: |-
  Sends PDUs of up to 4095 bytes as shaped LOAM frames, and sounds the channel when it has none. It aims by the reports on the feedback port.

  Waveform: LOAM carries most, but must be aimed. Heterodyne needs no CSI, so it works while the phase moves fast. Auto picks whichever carries more.
  Pull Range: the largest digital shift of frequency to meet a free-running LO. None is 8 % of the symbol rate, and 0 turns it off.
  Frame Version: 2 is for a receiver of gr-loam 1.1, and 1 for one of 1.0.
  Given h, b: CSI to use while there is no feedback. With neither, it sends each packet in three directions.
  Peak: no sample is larger. A point x of a unit-power constellation leaves as x * Peak / 2.
  Calibration: a calibration file, table or preset, for a design that suits the cell.
  Expect Feedback: sound for a while before sending without CSI.
  Paced: wait for an Emulated Feedback Channel, so that its delay counts in stream time. Leave it off with a radio.

  dropped: the PDUs that were malformed, too large, or found the queue full.

file_format: 1

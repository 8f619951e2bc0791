id: loam_link_rx
label: LOAM Link RX
category: '[LOAM]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: cell, label: Calibration, dtype: string, default: ideal, hide: part}

inputs:
- {domain: stream, dtype: float}

outputs:
- {domain: message, id: pdus, optional: true}
- {domain: message, id: measurements, optional: true}
- {domain: message, id: csi, optional: true}
- {domain: message, id: alarms, optional: true}
- {domain: message, id: clock, optional: true}
- {domain: message, id: feedback, optional: true}

asserts:
- ${ symbol_rate > 0 and 2 <= sample_rate / symbol_rate <= 10000 }

templates:
  imports: from gnuradio import loam
  make: loam.link_rx(${sample_rate}, ${symbol_rate}, curve=loam.load_cell(${cell}).curve)

documentation: |-
  Receives LOAM frames from a photodetector's samples, at any gain, offset and polarity.

  pdus: each packet whose CRC is right.
  measurements: a dict for each frame, with snr_db, c, levels and more. It has frequency_offset when an LO shows.
  csi: h, b and noise_power, as the LOAM Mapper takes them.
  alarms: the frequency_offset, when the LO and the carrier are too far apart to track.
  clock: how far it has read, for an Emulated Feedback Channel.
  feedback: reports for LOAM Link TX.

  Calibration: a calibration file, table or preset, for a truer c through the cell.

file_format: 1

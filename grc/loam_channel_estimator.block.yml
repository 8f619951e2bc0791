id: loam_channel_estimator
label: LOAM Channel Estimator
category: '[LOAM]'
flags: [python]

parameters:
- {id: pilots, label: Pilots, dtype: raw, default: None}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: calibrated, label: True Amplitudes, dtype: bool, default: 'False'}

inputs:
- {domain: message, id: pilots}

outputs:
- {domain: message, id: csi, optional: true}
- {domain: message, id: measurements, optional: true}
- {domain: message, id: feedback, optional: true}
- {domain: message, id: turning, optional: true}

asserts:
- ${ symbol_rate > 0 }
- ${ pilots is None or len(pilots) >= 6 }

templates:
  imports: from gnuradio import loam
  make: loam.channel_estimator(${pilots}, symbol_rate=${symbol_rate}, calibrated=${calibrated})

documentation: |-
  Learns and tracks c = -b/h from a PDU with one float for each pilot. Its csi port drives the LOAM Mapper.

  Pilots: the complex points that were sent, not all on one circle or line. None expects those of the LOAM Frame Receiver.
  True Amplitudes: the floats are |hx + b + n| with no offset or inversion. Then the csi also suits the demappers.

  turning: the frequency_offset, when a frame fails while c turns fast.

file_format: 1

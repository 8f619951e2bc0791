id: loam_demapper_fb
label: LOAM Demapper
category: '[LOAM]'
flags: [python]

parameters:
- {id: order, label: Order, dtype: int, default: '4'}
- {id: h, label: Channel h, dtype: complex, default: '1'}
- {id: b, label: LO b, dtype: complex, default: '0.6'}
- {id: noise_power, label: Noise Power, dtype: real, default: '0.025'}
- {id: power, label: Power, dtype: real, default: '1.0'}
- id: detector
  label: Detector
  dtype: enum
  options: ['"ml"', '"nearest"']
  option_labels: [Rician ML, Nearest]
- {id: min_amplitude, label: Min Amplitude, dtype: real, default: '0.0', hide: part}
- {id: peak, label: Peak, dtype: raw, default: None, hide: part}
- {id: amplitudes, label: Amplitudes, dtype: raw, default: None, hide: part}

inputs:
- {domain: stream, dtype: float}
- {domain: message, id: csi, optional: true}

outputs:
- {domain: stream, dtype: byte}

asserts:
- ${ 2 <= order <= 256 }
- ${ h != 0 }
- ${ noise_power >= 0 }
- ${ power > 0 }
- ${ min_amplitude >= 0 }
- ${ peak is None or peak > 0 }
- ${ amplitudes is None or len(amplitudes) == order }

templates:
  imports: from gnuradio import loam
  make: loam.demapper_fb(${order}, ${h}, ${b}, ${noise_power}, power=${power}, detector=${detector}, min_amplitude=${min_amplitude}, peak=${peak}, amplitudes=${amplitudes})
  callbacks:
  - set_h(${h})
  - set_b(${b})
  - set_noise_power(${noise_power})
  - set_power(${power})
  - set_detector(${detector})
  - set_min_amplitude(${min_amplitude})
  - set_peak(${peak})
  - set_amplitudes(${amplitudes})

documentation: |-
  Decides a symbol for each amplitude sample, and switches on each csi tag.

  Detector: exact maximum likelihood for Rician samples, or the paper's nearest amplitude.
  Power, Min Amplitude, Peak: as in the mapper.
  Amplitudes: one for each symbol, to detect measured levels or another constellation. None uses the LOAM design.

  NaN and negative samples give the symbol of the lowest amplitude, and +inf that of the highest.

file_format: 1

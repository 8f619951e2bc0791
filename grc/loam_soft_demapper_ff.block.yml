id: loam_soft_demapper_ff
label: LOAM Soft Demapper
category: '[LOAM]'
flags: [python]

parameters:
- {id: order, label: Order, dtype: int, default: '4'}
- {id: h, label: Channel h, dtype: complex, default: '1'}
- {id: b, label: LO b, dtype: complex, default: '0.6'}
- {id: noise_power, label: Noise Power, dtype: real, default: '0.025'}
- {id: power, label: Power, dtype: real, default: '1.0'}
- {id: max_log, label: Max-Log, dtype: bool, default: 'False'}
- {id: scale, label: Scale, dtype: real, default: '1.0'}
- {id: clamp, label: Clamp, dtype: raw, default: None}
- {id: min_amplitude, label: Min Amplitude, dtype: real, default: '0.0', hide: part}
- {id: peak, label: Peak, dtype: raw, default: None, hide: part}
- {id: amplitudes, label: Amplitudes, dtype: raw, default: None, hide: part}

inputs:
- {domain: stream, dtype: float}
- {domain: message, id: csi, optional: true}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ order in (2, 4, 8, 16, 32, 64, 128, 256) }
- ${ h != 0 }
- ${ noise_power >= 0 }
- ${ power > 0 }
- ${ scale > 0 }
- ${ clamp is None or clamp > 0 }
- ${ min_amplitude >= 0 }
- ${ peak is None or peak > 0 }
- ${ amplitudes is None or len(amplitudes) == order }

templates:
  imports: from gnuradio import loam
  make: loam.soft_demapper_ff(${order}, ${h}, ${b}, ${noise_power}, power=${power}, max_log=${max_log}, scale=${scale}, clamp=${clamp}, min_amplitude=${min_amplitude}, peak=${peak}, amplitudes=${amplitudes})
  callbacks:
  - set_h(${h})
  - set_b(${b})
  - set_noise_power(${noise_power})
  - set_power(${power})
  - set_max_log(${max_log})
  - set_scale(${scale})
  - set_clamp(${clamp})
  - set_min_amplitude(${min_amplitude})
  - set_peak(${peak})
  - set_amplitudes(${amplitudes})

documentation: |-
  Gives log2(order) Rician log-likelihood ratios for each sample: log P(1)/P(0), most significant bit first. It switches on each csi tag.

  Max-Log: use only the likeliest amplitude for each value of a bit.
  Scale, Clamp: multiply, then limit. For gr-fec's convolutional decoder use 0.25 and 2.5, since it wraps above 2.6 before GNU Radio 3.10.6.
  The other parameters are those of the LOAM Demapper.

  A negative sample counts as 0. A NaN or infinite one gives LLRs of 0.

file_format: 1

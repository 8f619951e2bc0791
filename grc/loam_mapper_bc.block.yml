id: loam_mapper_bc
label: LOAM Mapper
category: '[LOAM]'
flags: [python]

parameters:
- {id: order, label: Order, dtype: int, default: '4'}
- {id: h, label: Channel h, dtype: complex, default: '1'}
- {id: b, label: LO b, dtype: complex, default: '0.6'}
- {id: power, label: Power, dtype: real, default: '1.0'}
- {id: min_amplitude, label: Min Amplitude, dtype: real, default: '0.0', hide: part}
- {id: peak, label: Peak, dtype: raw, default: None, hide: part}

inputs:
- {domain: stream, dtype: byte}
- {domain: message, id: csi, optional: true}

outputs:
- {domain: stream, dtype: complex}

asserts:
- ${ 2 <= order <= 256 }
- ${ h != 0 }
- ${ power > 0 }
- ${ min_amplitude >= 0 }
- ${ peak is None or peak > 0 }

templates:
  imports: from gnuradio import loam
  make: loam.mapper_bc(${order}, ${h}, ${b}, power=${power}, min_amplitude=${min_amplitude}, peak=${peak})
  callbacks:
  - set_h(${h})
  - set_b(${b})
  - set_power(${power})
  - set_min_amplitude(${min_amplitude})
  - set_peak(${peak})

documentation: |-
  Maps symbols to the points whose amplitudes |hx + b| lie furthest apart. A symbol out of range is taken modulo the order.

  Power: the mean |x|^2. Min Amplitude: the lowest |hx + b| allowed. Peak: the largest |x| allowed, or None. Give the demapper the same three.

  csi: a dict with any of h, b and noise_power, or one (key . value) pair. The first symbol after a change gets a csi tag, on which the emulator and the demappers switch. So connect sliders and messages to this block alone.

file_format: 1

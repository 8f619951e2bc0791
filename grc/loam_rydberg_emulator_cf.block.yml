id: loam_rydberg_emulator_cf
label: Rydberg Emulator
category: '[LOAM]'
flags: [python]

parameters:
- {id: h, label: Channel h, dtype: complex, default: '1'}
- {id: b, label: LO b, dtype: complex, default: '0.6'}
- {id: noise_power, label: Noise Power, dtype: real, default: '0.025'}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: follow_tags, label: Follow Tags, dtype: bool, default: 'True'}

inputs:
- {domain: stream, dtype: complex}
- {domain: message, id: csi, optional: true}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ h != 0 }
- ${ noise_power >= 0 }
- ${ seed >= 0 }

templates:
  imports: from gnuradio import loam
  make: loam.rydberg_emulator_cf(${h}, ${b}, ${noise_power}, seed=${seed}, follow_tags=${follow_tags})
  callbacks:
  - set_h(${h})
  - set_b(${b})
  - set_noise_power(${noise_power})
  - set_follow_tags(${follow_tags})

documentation: |-
  The ideal atomic receiver: z = |hx + b + n|, with complex Gaussian noise n.

  Noise Power: the mean |n|^2, linear. For an SNR in dB, use power * abs(h)**2 / 10**(snr/10).
  Seed: the same seed gives the same noise.
  Follow Tags: switch channel on each csi tag. Turn it off to keep a true channel that differs from what the mapper believes.

  csi: a dict with any of h, b and noise_power, or one (key . value) pair.

file_format: 1

id: loam_receiver_bench
label: Receiver Bench
category: '[LOAM]'
flags: [python]

parameters:
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- id: cell
  label: Cell
  dtype: enum
  default: cs-slow
  options: [ideal, cs-slow, cs-fast, cs-slow-doppler, cs-fast-doppler, cs-slow-warm, cs-fast-warm, file]
  option_labels: [Ideal, Slow Caesium, Fast Caesium, Slow Caesium with Doppler, Fast Caesium with Doppler, Slow Warm Caesium, Fast Warm Caesium, "Table, Calibration or Saved Cell"]
- {id: path, label: File, dtype: file_open, default: '', hide: "${ 'none' if cell == 'file' else 'all' }"}
- {id: bandwidth, label: Bandwidth (Hz), dtype: real, default: '0', hide: "${ 'none' if cell == 'file' else 'all' }"}
- {id: h, label: Channel h, dtype: complex, default: '1'}
- {id: b, label: LO b, dtype: raw, default: None}
- {id: noise_power, label: Noise Power, dtype: real, default: '0'}
- {id: lo_offset, label: LO Offset (Hz), dtype: real, default: '0', hide: part}
- {id: lo_linewidth, label: LO Linewidth (Hz), dtype: real, default: '0', hide: part}
- {id: lo_drift, label: LO Drift (Hz/s), dtype: real, default: '0', hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}
- {id: field, label: Field (V/m), dtype: raw, default: None, hide: part, category: Physical}
- {id: lo_field, label: LO Field (V/m), dtype: raw, default: None, hide: part, category: Physical}
- {id: tx_power, label: TX Power (dBm), dtype: raw, default: None, hide: part, category: Physical}
- {id: antenna_gain, label: Antenna Gain (dBi), dtype: raw, default: None, hide: part, category: Physical}
- {id: distance, label: Distance (m), dtype: raw, default: None, hide: part, category: Physical}
- {id: symbol_rate, label: Symbol Rate, dtype: raw, default: None, hide: part, category: Physical}
- {id: sensitivity, label: Sensitivity (V/m/√Hz), dtype: raw, default: None, hide: part, category: Physical}
- {id: noise, label: Noise Terms, dtype: raw, default: '{}', hide: part, category: Physical}
- {id: gain, label: Gain, dtype: real, default: '1', hide: part, category: Photodetector}
- {id: offset, label: Offset, dtype: real, default: '0', hide: part, category: Photodetector}
- {id: detector_noise, label: Noise (RMS), dtype: real, default: '0', hide: part, category: Photodetector}
- {id: flicker_corner, label: 1/f Corner (Hz), dtype: real, default: '0', hide: part, category: Photodetector}
- {id: ac_coupling, label: AC Coupling (Hz), dtype: real, default: '0', hide: part, category: Photodetector}
- {id: adc_bits, label: ADC Bits, dtype: int, default: '0', hide: part, category: Photodetector}
- {id: adc_range, label: ADC Range, dtype: real, default: '1', hide: part, category: Photodetector}

inputs:
- {domain: stream, dtype: complex}

outputs:
- {domain: stream, dtype: float}

asserts:
- ${ 1 <= sample_rate <= 1e12 }
- ${ cell != 'file' or len(path) > 0 }
- ${ h != 0 and gain != 0 }
- ${ min(bandwidth, noise_power, lo_linewidth, detector_noise, flicker_corner, ac_coupling, seed) >= 0 }
- ${ abs(lo_offset) <= sample_rate / 2 }
- ${ detector_noise > 0 or flicker_corner == 0 }
- ${ 0 <= adc_bits <= 24 and adc_range > 0 }

templates:
  imports: from gnuradio import loam
  make: |-
    loam.receiver_bench(
        ${sample_rate},
        % if cell == 'file':
        loam.load_cell(${path}, bandwidth=(${bandwidth}) or None),
        % else:
        '${cell}',
        % endif
        h=${h}, b=${b}, noise_power=${noise_power}, lo_offset=${lo_offset},
        lo_linewidth=${lo_linewidth}, gain=${gain}, offset=${offset},
        detector_noise=${detector_noise}, flicker_corner=${flicker_corner},
        ac_coupling=${ac_coupling}, adc_bits=${adc_bits}, adc_range=${adc_range},
        tunable_lo=True, seed=${seed},
        lo_drift=${lo_drift}, field=${field}, lo_field=${lo_field},
        tx_power=${tx_power}, antenna_gain=${antenna_gain}, distance=${distance},
        symbol_rate=${symbol_rate}, sensitivity=${sensitivity}, **${noise})
  callbacks:
  - set_h(${h})
  - set_b(${b})
  - set_noise_power(${noise_power})
  - set_lo_offset(${lo_offset})
  - set_lo_linewidth(${lo_linewidth})
  - set_lo_drift(${lo_drift})
  - set_field(${field}, ${tx_power}, ${antenna_gain}, ${distance})
  - set_lo_field(${lo_field})

documentation: |-
  The whole receiver: channel, LO, vapour cell and photodetector. Transmitted samples go in and the detector's samples come out, one for one.

  Cell: the ideal |hx + b + n|, a caesium preset, or a file: a table of field and output, a calibration from loam calibrate, or a cell from loam atoms. The warm presets solve the moving atoms in time. Those with Doppler have the same curves and one pole, and are far faster.
  Bandwidth: of a table or a calibration. 0 takes a calibration's own, and gives a table no memory.
  Channel h, LO b, Noise Power: scaled so that h = 1 and points of unit power suit the cell. An LO of None takes the best one.
  LO Linewidth: its phase noise, as the full width of a Lorentzian line.
  LO Drift: how fast the LO's offset grows, from the start of the stream.

  Physical: any of these adds the cell's physical noise. Field is the amplitude of an input of 1, which h then multiplies. In its place, give TX Power, Antenna Gain and Distance. An LO Field of None takes the best for that field and Symbol Rate. The noise is a saved cell's own, or else shot noise alone, which is a best case. Sensitivity is a measured figure in place of the model. Noise Terms is a dict of link_budget's keywords, such as {'nep': 5e-12, 'rin': -140}.

  Photodetector: the output is Gain times the cell's, plus Offset. 1/f Corner is where 1/f noise equals the white noise. The ADC clips at plus and minus its range. A stage set to 0 is left out.

  csi tags pass through and have no effect.

file_format: 1

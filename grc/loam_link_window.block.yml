id: loam_link_window
label: LOAM Link Window
category: '[LOAM]'
flags: [python, need_qt_gui]

parameters:
- {id: sample_rate, label: Sample Rate, dtype: real, default: samp_rate}
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: full_scale, label: Clipping Level, dtype: real, default: '0'}
- {id: gui_hint, label: GUI Hint, dtype: gui_hint, hide: part}

inputs:
- {domain: stream, dtype: float}
- {domain: message, id: measurements}

asserts:
- ${ 0 < 2 * symbol_rate <= sample_rate and full_scale >= 0 }

templates:
  imports: from gnuradio import loam
  make: |-
    <% win = 'self._%s_win' % id %>\
    loam.link_window(${sample_rate}, ${symbol_rate}, full_scale=${full_scale})
    ${win} = self.${id}.widget()
    ${gui_hint() % win}

documentation: |-
  The window of loam rx --live: the detector's trace and spectrum, the levels or the QAM points, c, the last minute of SNR and goodput, and the link's state, with a diagnosis while nothing decodes.

  Give it the samples that LOAM Link RX gets, and that block's measurements. It draws snapshots, so it never holds the link back.

  Clipping Level: where the digitiser clips, such as 1 for a USRP, or 0 if that is not known.

file_format: 1

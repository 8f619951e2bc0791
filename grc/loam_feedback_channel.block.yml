id: loam_feedback_channel
label: Emulated Feedback Channel
category: '[LOAM]'
flags: [python]

parameters:
- {id: symbol_rate, label: Symbol Rate, dtype: real, default: samp_rate/4}
- {id: delay, label: Delay (s), dtype: real, default: '0.005'}
- {id: loss, label: Loss, dtype: real, default: '0.0'}
- {id: jitter, label: Jitter (s), dtype: real, default: '0.0', hide: part}
- {id: seed, label: Seed, dtype: int, default: '0', hide: part}

inputs:
- {domain: message, id: in}

outputs:
- {domain: message, id: out}

asserts:
- ${ symbol_rate > 0 }
- ${ delay >= 0 and jitter >= 0 }
- ${ 0 <= loss <= 1 }

templates:
  imports: from gnuradio import loam
  make: loam.feedback_channel(${symbol_rate}, delay=${delay}, loss=${loss}, jitter=${jitter}, seed=${seed})
  callbacks:
  - set_delay(${delay})
  - set_loss(${loss})

documentation: |-
  Delays and loses the link's feedback, in stream time. It also bounds the samples in flight to the delay and one frame.

  Connect both the feedback and the clock of LOAM Link RX to its input, and its output to a LOAM Link TX with Paced on.

  Loss: the share of reports lost. Jitter: up to so much more delay, which reorders them.

file_format: 1

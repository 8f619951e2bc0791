id: loam_feedback_sink
label: Feedback Sink
category: '[LOAM]'

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5556

inputs:
-   domain: message
    id: feedback

asserts:
- ${ ' ' not in address.strip() }

templates:
    imports: from gnuradio import loam
    make: loam.feedback_sink(address=${address})

documentation: |-
    Sends the receiver's feedback to the transmitter's Feedback Source. While nobody listens, it discards messages.

    Address: where the Feedback Source listens, as HOST:PORT.

    A message is a dict of finite numbers, bools, strings and short lists of integers. It travels as JSON over ZeroMQ, and is not authenticated: keep it on loopback, and tunnel it between hosts. Either side may start first or restart.

file_format: 1

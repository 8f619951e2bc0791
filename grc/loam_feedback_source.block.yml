id: loam_feedback_source
label: Feedback Source
category: '[LOAM]'

parameters:
-   id: address
    label: Address
    dtype: string
    default: tcp://127.0.0.1:5556

outputs:
-   domain: message
    id: feedback

asserts:
- ${ ' ' not in address.strip() }

templates:
    imports: from gnuradio import loam
    make: loam.feedback_source(address=${address})

documentation: |-
    Takes feedback from the receiver's Feedback Sink. Malformed and oversized messages are dropped.

    Address: where to listen, as IP:PORT.

    A message is a dict of finite numbers, bools, strings and short lists of integers. It travels as JSON over ZeroMQ, and is not authenticated: keep it on loopback, and tunnel it between hosts. Either side may start first or restart.

file_format: 1

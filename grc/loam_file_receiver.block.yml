id: loam_file_receiver
label: LOAM File Receiver
category: '[LOAM]'
flags: [python]

parameters:
- {id: path, label: File, dtype: file_save, default: received.bin}

inputs:
- {domain: message, id: pdus}
- {domain: message, id: reports, optional: true}

outputs:
- {domain: message, id: feedback, optional: true}

asserts:
- ${ len(path) > 0 }

templates:
  imports: from gnuradio import loam
  make: loam.file_receiver(path=${path})

documentation: |-
  Puts together a file from LOAM File TX or loam tx --send. It writes the file only when it is whole and its digest is right.

  pdus: from LOAM Link RX.
  reports: the feedback of LOAM Link RX.
  feedback: the same, with a receipt that tells the transmitter what to send again.

file_format: 1

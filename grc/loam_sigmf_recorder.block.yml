id: loam_sigmf_recorder
label: SigMF Recorder
category: '[LOAM]'

parameters:
-   id: path
    label: File
    dtype: file_save
    default: recording.sigmf-meta
-   id: type
    label: Type
    dtype: enum
    options: [float, complex]
    option_labels: [Real, Complex]
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: samp_rate
-   id: frequency
    label: Frequency
    dtype: real
    default: '0'
-   id: fields
    label: Fields
    dtype: raw
    default: '{}'
    hide: part

inputs:
-   domain: stream
    dtype: ${ type }

asserts:
- ${ sample_rate > 0 }

templates:
    imports: from gnuradio import loam
    make: |-
        loam.sigmf_recorder(path=${path}, sample_rate=${sample_rate},
            is_complex=${type == 'complex'}, frequency=${frequency} or None, fields=${fields})

documentation: |-
    Records a stream as SigMF. The two files appear, whole, when the flowgraph stops.

    Frequency: the carrier in Hz, or 0 for none.
    Fields: a dict of settings to keep with the recording, such as {"symbol_rate": 250e3}.

file_format: 1

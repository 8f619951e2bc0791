id: loam_capture_source
label: Recording Source
category: '[LOAM]'

parameters:
-   id: path
    label: File
    dtype: file_open
-   id: type
    label: Type
    dtype: enum
    options: [float, complex]
    option_labels: [Real, Complex]
-   id: channel
    label: Channel
    dtype: string
    default: ''
-   id: outputs
    label: Outputs
    dtype: int
    default: '1'
    hide: part
-   id: sample_rate
    label: Sample rate
    dtype: real
    default: '0'
    hide: part
-   id: file_format
    label: Format
    dtype: enum
    options: ['auto', 'sigmf', 'gnuradio', 'wav', 'keysight', 'lecroy', 'tektronix', 'rigol', 'iqtar', 'wv', 'rohde', 'matlab', 'hdf5', 'tdms', 'lvm', 'xlsx', 'numpy', 'siglent', 'text', 'f32', 'f64', 's8', 'u8', 's16', 'cf32', 'cf64', 'cs8', 'cu8', 'cs16'] # from loam.RECORDING_FORMATS, after auto: Automatic
    option_labels: ['Automatic', 'SigMF', 'GNU Radio File Meta Sink', 'WAV', 'Keysight or Rigol .bin', 'LeCroy .trc', 'Tektronix .isf or .wfm', 'Rigol .wfm', 'Rohde & Schwarz .iq.tar', 'Rohde & Schwarz .wv', 'Rohde & Schwarz .Wfm.bin', 'MATLAB', 'HDF5', 'TDMS', 'LabVIEW .lvm', 'Excel .xlsx', 'NumPy', 'Siglent .bin', 'text', 'raw real 32-bit floats', 'raw real 64-bit floats', 'raw real signed bytes', 'raw real unsigned bytes', 'raw real 16-bit integers', 'raw I/Q 32-bit floats', 'raw I/Q 64-bit floats', 'raw I/Q signed bytes', 'raw I/Q unsigned bytes', 'raw I/Q 16-bit integers']
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'

outputs:
-   domain: stream
    dtype: ${ type }
    multiplicity: ${ outputs }

asserts:
- ${ sample_rate >= 0 }
- ${ outputs >= 1 }

templates:
    imports: from gnuradio import loam
    make: |-
        loam.capture_source(path=${path}, channel=${channel} or None,
            sample_rate=${sample_rate} or None, repeat=${repeat}, is_complex=${type == 'complex'},
            format=${repr(None if file_format == 'auto' else str(file_format))}, outputs=${outputs})

documentation: |-
    Plays a recording of any length, with no throttle: an oscilloscope's own file, a table of text, a container such as MATLAB's, or raw samples. "loam info FILE" shows what a file holds.

    Channel: a name, a number as on the instrument, or iq to join two channels. Leave it empty for a file with one channel. Several, as 1,3 or all, come out side by side.
    Outputs: how many channels that is.
    Sample rate: in Hz, for a file whose times give none. 0 takes the file's.
    Format: what the file holds, if neither its content nor its name says.

file_format: 1

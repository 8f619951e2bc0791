// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/level_set.h"
#include "waveforms/loam/equaliser.h"
#include "waveforms/loam/format.h"
#include "waveforms/loam/sync_search.h"
#include "waveforms/loam/turn_meter.h"
#include "waveforms/waveform.h"

namespace gr::loam::link {

/// Fits the equaliser and the levels in turn to values of known ranks. `side_taps` is how large
/// the equaliser's are expected to be.
void train(const float* values, const bytes& ranks, double side_taps, droop_estimate& droop,
           equaliser& filter, level_set& levels, usual_taps* usual = nullptr);

/// The variance of the filter's errors on those values, less what a steady fade explains.
double noise_on(const float* values, const bytes& ranks, equaliser& filter,
                const level_set& levels);

inline constexpr double clean_taps = 0.03;   ///< for a detector with no memory
inline constexpr double smeared_taps = 0.15; ///< and for one that may have some

/// Reads LOAM's sync word, pilots and header, as demodulator describes. A long preamble is first
/// filtered and thinned until it looks like a full one. The reader of full ones reads brief ones
/// too, through the taps that earlier headers needed.
class preamble_reader
{
public:
    preamble_reader(const sample_store& samples, const preamble_shape& shape);

    double search_reach() const;
    search_result find(double from, bool is_due);

    double header_reach() const;
    /// If `check` passes, the bits up to the header's end that can train a receiver.
    std::optional<bytes> read_header(const frame_position& frame,
                                     const demodulator::header_check& check);
    sounding sound(const frame_position& frame);

    /// In each symbol of the preamble, so `hold` times that of the payload.
    droop_estimate& droop() { return d_droop; }
    void forget_detector();
    void forget_turn() { d_turn_meter.forget(); }

private:
    /// Two samples for each of the preamble's symbols.
    struct view {
        const float* samples;
        double start; ///< the centre of symbol 0, from 0 to 1
        double clock;

        double at(double symbol) const { return start + 2 * symbol * (1 + clock); }
    };

    view look(const frame_position& frame, int count);
    std::optional<bytes> read_as(const preamble_shape& shape, const view& preamble,
                                 const demodulator::header_check& check);
    int header_samples() const;
    sounding read_full_pilots(const view& preamble) const;
    sounding read_brief_pilots(const view& preamble) const;

    const sample_store& d_samples;
    int d_hold;
    std::vector<float> d_thinning_taps;
    std::vector<float> d_thinned;
    sync_search d_search;
    turn_meter d_turn_meter;
    droop_estimate d_droop;
    usual_taps d_usual_taps;
    bool d_is_brief = false;   // the last header that was read
    int d_copies = 1;          // to wait for: as many as that had, or two after a failure
    bool d_has_header = false; // this frame
    double d_header_noise = 0; // as in sounding
};

} // namespace gr::loam::link

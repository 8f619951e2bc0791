// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/waveform.h"

// A LOAM frame: a preamble of sync word, pilots and header, then training, payload and guard.
namespace gr::loam::link {

struct preamble_shape {
    int hold;       ///< symbol times for each of its symbols
    int pilot_hold; ///< such symbols for each pilot
    int training;   ///< known bits that open the header
    int copies = 1; ///< of the header

    constexpr int header_start() const { return sync_length + pilot_count * pilot_hold; }
    constexpr int copy_start(int copy) const
    {
        return header_start() + copy * (training + max_header_bits);
    }
    constexpr int aim_point() const { return (sync_length + header_start()) / 2 * hold; }
    constexpr bool is_brief() const { return training < header_training; }
};

inline constexpr preamble_shape full_preamble{ 1, pilot_hold, header_training };
/// It gains 6 dB, and over 1 dB more since the pulse takes less of its power.
inline constexpr preamble_shape long_preamble{ 4, pilot_hold, header_training };
/// For a receiver that has learnt the detector from other frames. It makes short frames cheap.
inline constexpr preamble_shape brief_preamble{ 1, 2, 20 };
/// Its header comes twice, first at right angles to the aim. A poor aim cannot hide both.
inline constexpr preamble_shape crossed_preamble{ 1, 2, 20, 2 };
inline constexpr preamble_shape long_crossed_preamble{ 4, pilot_hold, header_training, 2 };

/// For a LOAM waveform's number in the header.
inline const preamble_shape& shape_of(int waveform)
{
    return *std::array{ &full_preamble,  &long_preamble,    &full_preamble,
                        &brief_preamble, &crossed_preamble, &long_crossed_preamble }
                .at(waveform);
}

/// The parts of a frame, in symbol times from its start.
struct loam_parts {
    loam_parts(const frame_layout& layout, const preamble_shape& shape);

    int training_start;
    int training;
    int payload_start;
    int payload; ///< with its pilots
    int end;
    /// Whether the header uses two of the payload's levels, and so trains the receiver too.
    bool header_trains;
};

/// The pilots in a payload: clusters of known levels before, between and after groups of data.
struct pilot_grid {
    static constexpr int cluster = 4;

    explicit pilot_grid(const frame_layout& layout);

    /// The first symbol of data after that cluster. All groups are as long, to within one.
    int data_after(int index) const
    {
        return static_cast<int>(std::int64_t{ data } * index / groups);
    }
    /// Where that cluster starts in the payload.
    int place_of(int index) const { return data_after(index) + index * cluster; }
    /// Which of the `ranks` is at that place of a cluster. The order changes, so that the
    /// neighbours of a pilot bias it no more than they do the data.
    static int anchor_at(int index, int place);

    int data;
    int groups;
    std::array<int, cluster> ranks;
};

/// The data among a payload's values.
std::vector<float> without_pilots(const float* values, const frame_layout& layout);

/// The rank that carries a header's bit, where that trains. The two have about unit power.
inline int header_rank(int bit, int order) { return bit == 0 ? order / 8 : order - 1 - order / 8; }

std::vector<std::complex<float>> build_loam(const frame_content& content,
                                            const preamble_shape& shape);
std::unique_ptr<demodulator> make_loam_demodulator(const sample_store& samples,
                                                   const preamble_shape& shape);

template <const preamble_shape& Shape>
constexpr waveform loam_waveform(int since, int reader) noexcept
{
    const auto make = [](const sample_store& samples) {
        return make_loam_demodulator(samples, Shape);
    };
    return { "loam",
             since,
             reader,
             Shape.aim_point(),
             true,
             pulse,
             0,
             [](const frame_layout& layout) { return loam_parts(layout, Shape).end; },
             [](const frame_content& content) { return build_loam(content, Shape); },
             since > 2 ? nullptr : +make };
}

} // namespace gr::loam::link

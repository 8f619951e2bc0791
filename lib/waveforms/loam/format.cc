// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/loam/format.h"

#include <gnuradio/loam/dsp/constellation.h>

#include "dsp/numbers.h"
#include "waveforms/sequences.h"

#include <algorithm>
#include <string_view>

namespace gr::loam::link {

namespace {

/// Appends points that turn with c.
class turning_writer
{
public:
    turning_writer(std::vector<std::complex<float>>& frame, const frame_content& content, int aim)
        : d_frame(frame), d_turn(content.turn), d_turn_rate(content.turn_rate), d_aim(aim)
    {
    }

    void append(const bytes& symbols, const points& table, int hold = 1)
    {
        const std::vector<std::complex<float>> narrow(table.begin(), table.end());
        const std::size_t first = d_frame.size();
        d_frame.resize(first + symbols.size() * hold);
        for (int i = 0; i < hold; ++i) {
            std::size_t place = first + i;
            for (const std::uint8_t symbol : symbols) {
                d_frame[place] = narrow[symbol];
                place += hold;
            }
        }
    }

    /// Turns all points from `first` on. Over one run the rate of turning counts as steady.
    void turn_from(std::size_t first)
    {
        constexpr std::size_t run = 64;
        for (; (d_turn != 0 || d_turn_rate != 0) && first < d_frame.size(); first += run) {
            const double time = static_cast<double>(first) - d_aim;
            auto rotation = std::polar(1.0, (d_turn + d_turn_rate * time / 2) * time);
            const auto step = std::polar(1.0, d_turn + d_turn_rate * (time + run / 2.0));
            for (std::size_t i = first; i < std::min(first + run, d_frame.size()); ++i) {
                d_frame[i] = times(d_frame[i], std::complex<float>(rotation));
                rotation = times(rotation, step);
            }
        }
    }

private:
    std::vector<std::complex<float>>& d_frame;
    double d_turn;
    double d_turn_rate;
    int d_aim;
};

bytes with_pilots(const frame_content& content)
{
    const pilot_grid grid(content.layout);
    bytes symbols;
    for (int index = 0; index <= grid.groups; ++index) {
        for (int place = 0; place < pilot_grid::cluster; ++place) {
            symbols.push_back(dsp::symbol_of_rank(grid.ranks[pilot_grid::anchor_at(index, place)],
                                                  content.layout.order));
        }
        symbols.insert(symbols.end(), content.payload.begin() + grid.data_after(index),
                       content.payload.begin() + grid.data_after(std::min(index + 1, grid.groups)));
    }
    return symbols;
}

} // namespace

int training_length(int order) { return order <= 16 ? 128 : 256; }

pilot_grid::pilot_grid(const frame_layout& layout)
    : data(layout.payload),
      groups((data + layout.pilot_period - 1) / layout.pilot_period),
      ranks{ 0, layout.order / 4, layout.order - 1 - layout.order / 4, layout.order - 1 }
{
}

int pilot_grid::anchor_at(int index, int place)
{
    const int draw = scrambling()[256 + index % 2048];
    return (draw + ((draw & 4) != 0 ? place : place ^ place >> 1)) % cluster;
}

std::vector<float> without_pilots(const float* values, const frame_layout& layout)
{
    if (layout.pilot_period == 0) {
        return { values, values + layout.payload };
    }
    const pilot_grid grid(layout);
    std::vector<float> data;
    for (int index = 0; index < grid.groups; ++index) {
        data.insert(data.end(), values + grid.place_of(index) + pilot_grid::cluster,
                    values + grid.place_of(index + 1));
    }
    return data;
}

loam_parts::loam_parts(const frame_layout& layout, const preamble_shape& shape)
    : training_start((shape.copy_start(shape.copies - 1) + shape.training + layout.header_bits) *
                     shape.hold),
      payload(layout.payload),
      header_trains(layout.version > 1 && shape.hold == 1 && layout.order != 0)
{
    if (layout.order == 0) {
        training = 0;
    } else if (layout.version == 1) {
        training = training_length(layout.order);
    } else if (shape.is_brief()) {
        training = layout.pilot_period == 0 ? std::min(layout.order, 128) : 0;
    } else if (header_trains) {
        training = std::clamp(4 * layout.order, 32, 128);
    } else {
        training = 512;
    }
    if (layout.order != 0 && layout.pilot_period != 0) {
        payload += (pilot_grid(layout).groups + 1) * pilot_grid::cluster;
    }
    payload_start = training_start + training;
    end = payload_start + payload + (layout.order == 0 ? 0 : guard_length);
}

std::vector<std::complex<float>> build_loam(const frame_content& content,
                                            const preamble_shape& shape)
{
    const frame_layout& layout = content.layout;
    const loam_parts parts(layout, shape);
    const int hold = shape.hold;
    std::vector<std::complex<float>> frame;
    frame.reserve(parts.end);
    for (const auto point : sync_word()) {
        frame.insert(frame.end(), hold, std::complex<float>(point));
    }
    for (const auto pilot : pilots()) {
        frame.insert(frame.end(), static_cast<std::size_t>(shape.pilot_hold) * hold,
                     std::complex<float>(pilot));
    }
    const std::size_t first_aimed = frame.size();

    points by_rank;
    for (int rank = 0; rank < layout.order; ++rank) {
        by_rank.push_back(content.levels[dsp::symbol_of_rank(rank, layout.order)]);
    }
    const points binary = parts.header_trains ? points{ by_rank[header_rank(0, layout.order)],
                                                        by_rank[header_rank(1, layout.order)] }
                                              : content.binary;
    turning_writer writer(frame, content, shape.aim_point());
    for (int copy = 0; copy < shape.copies; ++copy) {
        frame.resize(static_cast<std::size_t>(shape.copy_start(copy)) * hold, frame.back());
        const std::complex<double> turn = copy + 1 == shape.copies ? 1.0 : std::complex(0.0, 1.0);
        const points pair = { binary[0] * turn, binary[1] * turn };
        writer.append(training_ranks(2, shape.training), pair, hold);
        writer.append(content.header_bits, pair, hold);
    }
    if (layout.order != 0) {
        writer.append(training_ranks(layout.order, parts.training), by_rank);
        writer.append(layout.pilot_period == 0 ? content.payload : with_pilots(content),
                      content.levels);
    }
    writer.turn_from(first_aimed);
    frame.resize(parts.end, frame.back());
    return frame;
}

// Any function of four points is a sum of 1, Re x, Im x and |x|. So three correlators see the
// whole word for every c and through any response curve. The order was searched for low
// sidelobes: no mix of the three correlates above 0.32 with a shift of any other.
const points& sync_word()
{
    static const points word = [] {
        points result;
        for (const char digit :
             std::string_view("3010000220000013213023000000310030030013112001123003020213102022")) {
            result.push_back(digit == '0' ? 0.0 : std::polar(1.4, 2 * dsp::pi * (digit - '1') / 3));
        }
        return result;
    }();
    return word;
}

// Two rings, so that the points lie on no one circle. The second half mirrors the first in time,
// so that drift and rotation cancel out of c.
const points& pilots()
{
    static const points list = [] {
        points result;
        for (const int step : { 1, 7, 0, 5, 11, 4, 9, 3, 8 }) { // in twelfths of a turn
            result.push_back(std::polar(step % 2 == 0 ? 0.55 : 1.16, dsp::pi * step / 6));
        }
        const points forwards = result;
        result.insert(result.end(), forwards.rbegin(), forwards.rend());
        return result;
    }();
    return list;
}

} // namespace gr::loam::link

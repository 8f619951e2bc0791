// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/constellation.h>

#include "dsp/numbers.h"
#include "waveforms/loam/drift_tracker.h"
#include "waveforms/loam/level_tracker.h"
#include "waveforms/loam/preamble.h"
#include "waveforms/sequences.h"
#include "waveforms/symbol_sampler.h"

#include <numeric>

namespace gr::loam::link {

namespace {

constexpr std::size_t past = equaliser::past;
constexpr std::size_t around = past + equaliser::future;
constexpr std::size_t block = drift_tracker::block;
/// Above it, under 5 % of the decisions are wrong, so they can train the equaliser.
constexpr double trusted_margin = 2;
// Symbols of a decoded payload. Fewer tell little more than the training, and more add nothing.
constexpr std::size_t fewest_to_learn = 900;
constexpr std::size_t most_to_learn = 8192;
constexpr int agile_frames = 8;
constexpr double harmless_slip = 0.01; // symbols, which leave an error 40 dB down
constexpr int trusted_frames = 2;      // for which those levels are expected, if none decodes

/// A running mean of a variance's logarithm, in which no value counts as over three times out.
/// Three in a row that are 15 dB out show that the detector's gain has changed.
class noise_follower
{
public:
    double update(double seen)
    {
        const double ratio = seen / d_mean;
        d_strays = ratio > 1.0 / 32 && ratio < 32 ? 0 : d_strays + 1;
        if (!std::isnormal(d_mean) || d_strays == 3) {
            d_strays = 0;
            return d_mean = seen;
        }
        return d_mean *= std::pow(std::clamp(ratio, 1.0 / 3, 3.0), 0.25);
    }

private:
    double d_mean = 0;
    int d_strays = 0;
};

class loam_demodulator final : public demodulator
{
public:
    loam_demodulator(const sample_store& samples, const preamble_shape& shape)
        : d_samples(samples), d_hold(shape.hold), d_preamble(samples, shape)
    {
    }

private:
    double search_reach() const override { return d_preamble.search_reach(); }
    search_result find(double from, bool is_due) override { return d_preamble.find(from, is_due); }
    double header_reach() const override { return d_preamble.header_reach(); }
    double overhang() const override { return symbol_sampler::reach; }
    sounding sound(const frame_position& frame) override { return d_preamble.sound(frame); }
    void forget_turn() override { d_preamble.forget_turn(); }
    void forget_all() override
    {
        d_preamble.forget_detector();
        d_usual_taps = {};
        d_noise = {};
    }

    bool read_header(const frame_position& frame, const header_check& check) override
    {
        d_header_bits = d_preamble.read_header(frame, check).value_or(bytes{});
        return !d_header_bits.empty();
    }

    soft_payload read_payload(const frame_position& found, const frame_layout& layout,
                              const payload_check& check) override
    {
        const loam_parts parts(layout, shape_of(layout.waveform));
        const bytes known = known_ranks(layout, parts);
        const int first = parts.payload_start - static_cast<int>(known.size());
        level_set levels(layout.order, layout.spacing);
        d_last_spacing = layout.spacing;
        if (d_measured && ++d_unconfirmed <= trusted_frames) {
            levels.expect_like(*d_measured);
        }
        const frame_position frame = d_hold == 1 ? found : aligned(found, first, known, levels);

        equaliser filter;
        const droop_estimate& slower = d_preamble.droop();
        droop_estimate droop{ slower.value / d_hold, slower.variance / dsp::square(d_hold) };
        std::vector<float> values(known.size() + around + dsp::fir_slack);
        read(frame, first - int{ past }, values.data(), known.size() + around);
        train(&values[past], known, smeared_taps, droop, filter, levels, &d_usual_taps);
        if (d_hold == 1 && !parts.header_trains) { // or else it has counted already
            d_preamble.droop() = droop;
        }

        const trained_frame trained{ frame, layout, parts, levels, filter, droop, known.size() };
        if (layout.pilot_period == 0) {
            return read_by_decisions(trained, check);
        }
        filter.distrust_drift(droop);
        // A header shows too little noise in a fade, and too much where its levels fold.
        const double seen = noise_on(&values[past], known, filter, levels) / filter.noise_gain();
        const double noise = d_noise.update(seen) * filter.noise_gain();
        const auto count = static_cast<std::size_t>(parts.payload);
        std::vector<float> outputs(count + dsp::fir_slack);
        values.resize(count + around + dsp::fir_slack);
        read(frame, parts.payload_start - int{ past }, values.data(), count + around);
        filter.apply(&values[past], outputs.data(), count);
        soft_payload payload = soften_by_pilots(layout, outputs.data(), noise);
        // Pilots say nothing of the timing, and give high orders' levels less well than decisions.
        const bool may_have_slipped = frame.clock_spread * parts.end > harmless_slip;
        if (!check(payload) && (layout.is_final || (may_have_slipped && !layout.is_partial))) {
            bool has_decoded = false;
            soft_payload other = read_by_decisions(
                trained, [&](const soft_payload& soft) { return has_decoded = check(soft); });
            return has_decoded ? other : payload;
        }
        return payload;
    }

    struct trained_frame {
        frame_position position;
        frame_layout layout;
        loam_parts parts;
        level_set levels;
        equaliser filter;
        droop_estimate droop;
        std::size_t known; ///< symbols that trained those
    };

    /// Each reading that fails costs a decoding, so the kind that last worked goes first.
    soft_payload read_by_decisions(const trained_frame& frame, const payload_check& check)
    {
        const soft_table table(frame.levels);
        const auto count = static_cast<std::size_t>(frame.parts.payload);
        const bool prefers_agile = frame.droop.is_proven() || d_agile_frames-- > 0;
        d_agile_frames = std::max(d_agile_frames, 0);
        std::vector<float> values;
        soft_payload first;
        for (const bool is_agile : { prefers_agile, !prefers_agile }) {
            const bool is_first = is_agile == prefers_agile;
            drift_tracker tracker(frame.levels, table,
                                  { static_cast<double>(frame.known), frame.filter.ramp_variance(),
                                    frame.droop, frame.position.clock_spread, is_agile });
            values = follow(frame.position, frame.parts, count, frame.filter, tracker);
            soft_payload payload = soften(&values[past], frame.layout, frame.levels, table);
            if (check(payload) || frame.layout.is_partial) {
                d_agile_frames = is_first ? d_agile_frames : is_agile ? agile_frames : 0;
                return payload;
            }
            if (is_first || payload.margin > 1.1 * first.margin) {
                first = std::move(payload);
            }
        }
        if (count > 2 * frame.known && first.margin > trusted_margin) {
            const double margin = first.margin; // decisions would flatter it
            first = retrained(values, frame, table);
            first.margin = margin;
            check(first);
        }
        return first;
    }

    /// The payload's values, from `past` on.
    std::vector<float> follow(const frame_position& frame, const loam_parts& parts,
                              std::size_t count, const equaliser& trained,
                              drift_tracker& tracker) const
    {
        std::vector<float> values(count + around + dsp::fir_slack);
        equaliser filter = trained;
        for (std::size_t done = 0; done + block <= count; done += block) {
            read_block(frame, parts, done, block, tracker.next(), filter, &values[past]);
            tracker.learn(&values[past]);
        }
        const std::vector<drift> drifts = tracker.hindsight();
        filter = trained;
        for (std::size_t done = 0; done < count; done += block) {
            read_block(frame, parts, done, std::min(block, count - done), drifts[done / block],
                       filter, &values[past + done]);
        }
        return values;
    }

    /// A last try, trained on the decisions, which far outnumber the training.
    static soft_payload retrained(const std::vector<float>& values, const trained_frame& frame,
                                  const soft_table& table)
    {
        const auto count = static_cast<std::size_t>(frame.parts.payload);
        bytes ranks(count);
        std::transform(&values[past], &values[past + count], ranks.begin(),
                       [&](float value) { return table.rank(value); });
        equaliser filter;
        level_set levels = frame.levels;
        droop_estimate left_over{ 0, 1e-12 };
        train(&values[past], ranks, smeared_taps, left_over, filter, levels);
        std::vector<float> again(count + dsp::fir_slack);
        filter.rewind();
        filter.apply(&values[past], again.data(), count);
        return soften(again.data(), frame.layout, levels, soft_table(levels));
    }

    /// A whole payload shows the levels far better than the training of the next one can.
    void confirm(const soft_payload& payload, const bytes& symbols) override
    {
        const auto order = static_cast<int>(payload.levels.size());
        if (symbols.size() < fewest_to_learn) {
            return;
        }
        std::array<std::uint8_t, dsp::max_order> rank_of{};
        for (int rank = 0; rank < order; ++rank) {
            rank_of[dsp::symbol_of_rank(rank, order)] = static_cast<std::uint8_t>(rank);
        }
        bytes ranks(std::min(symbols.size(), most_to_learn));
        std::transform(symbols.data(), symbols.data() + ranks.size(), ranks.begin(),
                       [&](std::uint8_t symbol) { return rank_of[symbol]; });
        d_measured.emplace(order, d_last_spacing)
            .learn(payload.values.data(), ranks.data(), ranks.size(), 0);
        d_unconfirmed = 0;
    }

    /// Of the symbols just before the payload.
    bytes known_ranks(const frame_layout& layout, const loam_parts& parts) const
    {
        bytes ranks = training_ranks(layout.order, parts.training);
        if (parts.header_trains) {
            bytes header = d_header_bits;
            for (std::uint8_t& bit : header) {
                bit = static_cast<std::uint8_t>(header_rank(bit, layout.order));
            }
            ranks.insert(ranks.begin(), header.begin(), header.end());
        }
        return ranks;
    }

    /// A long preamble gives the start only to about half a symbol. The training does better.
    frame_position aligned(frame_position frame, int first, const bytes& known,
                           const level_set& levels) const
    {
        constexpr int steps = 6; // either way
        constexpr double step = 0.25;
        std::vector<float> sent(known.size());
        levels.look_up(known.data(), sent.data(), known.size());
        std::vector<float> values(known.size() + dsp::fir_slack);
        std::array<double, 2 * steps + 1> matches{};
        for (int i = 0; i <= 2 * steps; ++i) {
            symbol_sampler::get(false).read(d_samples, 2 * frame.at(first + (i - steps) * step),
                                            frame.clock, values.data(), known.size());
            const float base = values[0]; // a large offset would cost precision
            std::transform(values.begin(), values.end(), values.begin(),
                           [base](float value) { return value - base; });
            matches[i] = std::abs(dsp::dot(values.data(), sent.data(), sent.size()));
        }
        const double* peak = std::max_element(matches.begin() + 1, matches.end() - 1);
        frame.start += step * (static_cast<double>(peak - matches.data() - steps) +
                               peak_offset(peak[-1], peak[0], peak[1]));
        return frame;
    }

    void read(const frame_position& frame, double first, float* values, std::size_t count) const
    {
        symbol_sampler::get(true).read(d_samples, 2 * frame.at(first), frame.clock, values, count);
    }

    void read_block(const frame_position& frame, const loam_parts& parts, std::size_t done,
                    std::size_t size, const drift& moved, equaliser& filter, float* outputs) const
    {
        const double slip = max_slip(parts.end);
        const double delay = moved.delay > -slip ? std::min(moved.delay, slip) : -slip;
        std::array<float, block + around + 2 * dsp::fir_slack> raw{};
        read(frame, parts.payload_start + static_cast<double>(done) - past + delay, raw.data(),
             size + around);
        filter.apply(&raw[past], outputs, size);
        moved.remove_from(outputs, size);
    }

    static soft_payload soften(const float* values, const frame_layout& layout,
                               const level_set& levels, const soft_table& table)
    {
        std::vector<float> data = without_pilots(values, layout);
        // Decisions hide the noise beyond a threshold, and training sees none of the drift.
        const double decided_noise = table.decision_noise(data.data(), data.size());
        return { table.llrs(data.data(), data.size()), std::move(data), levels.levels(),
                 levels.margin(std::max(levels.noise(), decided_noise)) };
    }

    const sample_store& d_samples;
    int d_hold;
    preamble_reader d_preamble;
    std::optional<level_set> d_measured; // in the last payload that decoded
    int d_unconfirmed = 0;               // payloads since
    usual_taps d_usual_taps;
    int d_agile_frames = 0; // for which the agile tracker still goes first
    noise_follower d_noise; // of the values before the equaliser
    int d_last_spacing = even_spacing;
    bytes d_header_bits; // with most of their training
};

} // namespace

std::unique_ptr<demodulator> make_loam_demodulator(const sample_store& samples,
                                                   const preamble_shape& shape)
{
    return std::make_unique<loam_demodulator>(samples, shape);
}

} // namespace gr::loam::link

// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/loam/preamble.h"

#include "dsp/numbers.h"
#include "waveforms/loam/level_tracker.h"
#include "waveforms/pulse.h"
#include "waveforms/sequences.h"
#include "waveforms/soft_table.h"
#include "waveforms/symbol_sampler.h"

#include <numeric>

namespace gr::loam::link {

namespace {

using dsp::square;

// Scores of the sync word. Each false match costs one try at a header.
constexpr float due_score = 0.2F;       // noise passes it once in 100 symbols
constexpr float usual_score = 0.35F;    // once in 10,000
constexpr float certain_score = 0.6F;   // and less than once in 1e10
constexpr double hopeless_margin = 0.8; // of a header, below which its code always fails
constexpr double usual_parameters = 6;  // of an equaliser, that a fit keeps
/// The way from the last pilot to the header leaves the line, and distorts so many symbols.
constexpr int unsettled = 4;

constexpr int thinning_length = 32;             // taps
constexpr int lead = symbol_sampler::reach + 2; // samples that a view has before symbol 0
constexpr int header_symbols = header_training + max_header_bits;

/// The Gaussian, in symbol times, that gives held symbols the shape of received_pulse().
double thinning_width(int hold)
{
    return std::hypot(transmit_width, receive_width) * std::sqrt(square(hold) - 1);
}

/// Adds a header's LLRs through levels that move: decisions carry the fit on from the training.
/// False if the levels are too faint for that.
bool add_followed_llrs(const float* values, const bytes& training, bool may_move,
                       std::vector<float>& llrs)
{
    const std::size_t total = training.size() + max_header_bits;
    std::vector<float> sent(total);
    level_set(2, even_spacing).look_up(training.data(), sent.data(), training.size());
    ramp_fit fit(values, sent.data(), training.size(), may_move);
    if (!(square(fit.weights[2] / hopeless_margin) > fit.noise)) {
        return false;
    }
    for (const std::size_t stop :
         { total / 3, total - unsettled - unsettled }) { // past it, data may start
        for (std::size_t i = training.size(); i < stop; ++i) {
            sent[i] = (values[i] - fit.offset(i)) * fit.gain(i) > 0 ? 1 : -1;
        }
        fit = ramp_fit(values, sent.data(), stop, may_move);
    }
    for (std::size_t i = training.size(); i < total; ++i) {
        const double llr = 2 * fit.gain(i) * (values[i] - fit.offset(i)) / fit.noise;
        llrs[i - training.size()] +=
            std::isfinite(llr) ? static_cast<float>(std::clamp(llr, -23.0, 23.0)) : 0;
    }
    return true;
}

/// How well the pilots' second half mirrors their first, from -1 to 1.
double symmetry(const std::vector<float>& levels)
{
    const double mean = std::accumulate(levels.begin(), levels.end(), 0.0) / pilot_count;
    double product = 0;
    double power = 1e-300;
    for (int i = 0; i < pilot_count; ++i) {
        product += (levels[i] - mean) * (levels[pilot_count - 1 - i] - mean);
        power += square(levels[i] - mean);
    }
    return product / power;
}

} // namespace

void train(const float* values, const bytes& ranks, double side_taps, droop_estimate& droop,
           equaliser& filter, level_set& levels, usual_taps* usual)
{
    std::vector<float> scratch(ranks.size() + dsp::fir_slack);
    const droop_estimate before = droop;
    usual_taps taps;
    for (int round = levels.order() == 2 ? 1 : 0; round < 2; ++round) {
        droop = before; // the same symbols must not count twice
        taps = usual ? *usual : usual_taps{};
        levels.look_up(ranks.data(), scratch.data(), ranks.size());
        filter.fit(values, scratch.data(), ranks.size(), side_taps, droop, taps);
        filter.apply(values, scratch.data(), ranks.size());
        levels.learn(scratch.data(), ranks.data(), ranks.size(), usual_parameters);
    }
    if (usual) {
        *usual = taps;
    }
}

double noise_on(const float* values, const bytes& ranks, equaliser& filter, const level_set& levels)
{
    std::vector<float> sent(ranks.size());
    std::vector<float> outputs(ranks.size() + dsp::fir_slack);
    levels.look_up(ranks.data(), sent.data(), ranks.size());
    filter.rewind();
    filter.apply(values, outputs.data(), ranks.size());
    return ramp_fit(outputs.data(), sent.data(), ranks.size()).noise;
}

preamble_reader::preamble_reader(const sample_store& samples, const preamble_shape& shape)
    : d_samples(samples), d_hold(shape.hold)
{
    forget_detector();
    for (int i = 0; d_hold > 1 && i < thinning_length; ++i) {
        const double time = (2 * i - thinning_length) / 4.0;
        d_thinning_taps.push_back(
            static_cast<float>(std::exp(-square(time / thinning_width(d_hold)) / 2)));
    }
    const float sum = std::accumulate(d_thinning_taps.begin(), d_thinning_taps.end(), 0.0F);
    for (float& tap : d_thinning_taps) {
        tap /= sum;
    }
}

void preamble_reader::forget_detector()
{
    d_droop = { 0, square(droop_estimate::usual * d_hold) };
    d_usual_taps = {};
}

preamble_reader::view preamble_reader::look(const frame_position& frame, int count)
{
    const double centre = 2 * frame.start + d_hold - 1;
    const std::int64_t first = sample_store::whole(centre);
    const double start = (centre - static_cast<double>(first)) / d_hold;
    if (d_hold == 1) {
        return { d_samples.at(first), start, frame.clock };
    }
    d_thinned.assign(lead + count + dsp::fir_slack, 0);
    dsp::resample(d_samples.at(first - (lead * d_hold + thinning_length / 2)),
                  { d_thinning_taps.data(), thinning_length, 0 }, 0,
                  static_cast<std::uint64_t>(d_hold) << 32U, d_thinned.data(), lead + count);
    return { &d_thinned[lead], start, frame.clock };
}

double preamble_reader::search_reach() const
{
    return (sync_search::span * d_hold + (d_hold > 1 ? thinning_length : 0)) / 2.0;
}

search_result preamble_reader::find(double from, bool is_due)
{
    from = std::floor(2 * from) / 2;
    const double step = d_hold / 2.0; // symbol times for each sample of a view
    const auto found =
        d_search.find(look({ from }, sync_search::span).samples, is_due ? due_score : usual_score);
    if (!found) {
        return { std::nullopt, from + sync_search::starts * step };
    }
    const double start = from + found->start * step;
    // The noise's share of the window sets the peak's jitter. The floor is the parabola's bias.
    const double spread =
        d_hold * std::sqrt(std::max(1 / found->score - 1, 0.0F) / 40 + square(0.02));
    return { sync_match{ start, spread, found->score >= certain_score }, start + 3 * step };
}

int preamble_reader::header_samples() const
{
    const int copies_end =
        (d_hold == 1 ? crossed_preamble : long_crossed_preamble).copy_start(d_copies);
    return 2 * (std::max(header_start + header_symbols, copies_end) + int{ equaliser::future } +
                1) +
           lead;
}

double preamble_reader::header_reach() const
{
    return (header_samples() * d_hold + (d_hold > 1 ? thinning_length : 2)) / 2.0;
}

std::optional<bytes> preamble_reader::read_header(const frame_position& frame,
                                                  const demodulator::header_check& check)
{
    const view preamble = look(frame, header_samples());
    std::optional<bytes> known =
        read_as(d_is_brief ? brief_preamble : full_preamble, preamble, check);
    if (!known && d_hold == 1) {
        known = read_as(d_is_brief ? full_preamble : brief_preamble, preamble, check);
    }
    d_has_header = known.has_value();
    d_copies = known ? d_copies : 2;
    return known;
}

std::optional<bytes> preamble_reader::read_as(const preamble_shape& shape, const view& preamble,
                                              const demodulator::header_check& check)
{
    constexpr std::size_t past = equaliser::past;
    std::array<float, past + header_symbols + equaliser::future + dsp::fir_slack> values{};
    std::array<float, header_symbols + dsp::fir_slack> outputs{};
    const int length = shape.training + max_header_bits;
    const auto read_copy = [&](int copy) {
        symbol_sampler::get(true).read(
            preamble.samples, preamble.at(shape.copy_start(copy) - int{ past }), preamble.clock,
            values.data(), past + length + equaliser::future);
    };
    read_copy(0);
    bytes known = training_ranks(2, shape.training);
    std::optional<sent_header> found;
    for (const double side_taps : { clean_taps, smeared_taps }) {
        if (found || shape.is_brief()) {
            break;
        }
        equaliser filter;
        level_set levels(2, even_spacing);
        droop_estimate unproven = d_droop;
        train(&values[past], known, side_taps, unproven, filter, levels);
        if (levels.margin(levels.noise()) > hopeless_margin) {
            filter.apply(&values[past + header_training], outputs.data(), max_header_bits);
            found = check(soft_table(levels).llrs(outputs.data(), max_header_bits).data());
        }
    }
    known.erase(known.begin(), known.begin() + unsettled);
    const float* const settled = &values[past + unsettled];
    std::vector llrs(2, std::vector<float>(max_header_bits)); // for still levels and moving ones
    const int copies = shape.is_brief() || d_hold > 1 ? d_copies : 1;
    for (int copy = 0; !found && copy < copies; ++copy) {
        if (copy > 0) {
            read_copy(copy);
        }
        const std::size_t count = length - unsettled;
        const float mean =
            std::accumulate(settled, settled + count, 0.0F) / static_cast<float>(count);
        equaliser(d_usual_taps, d_droop, mean).apply(settled, outputs.data(), count);
        for (std::size_t kind = 0; !found && kind < llrs.size(); ++kind) {
            if (add_followed_llrs(outputs.data(), known, kind == 1, llrs[kind])) {
                found = check(llrs[kind].data());
            }
        }
    }
    if (!found) {
        return std::nullopt;
    }

    d_is_brief = shape_of(found->waveform).is_brief();
    d_copies = shape_of(found->waveform).copies;
    known.insert(known.end(), found->bits.begin(), found->bits.end());
    d_droop.age();
    equaliser filter;
    level_set levels(2, even_spacing);
    train(settled, known, smeared_taps, d_droop, filter, levels, &d_usual_taps);
    d_header_noise =
        noise_on(settled, known, filter, levels) / (filter.noise_gain() * sharpened_noise);
    return known;
}

sounding preamble_reader::sound(const frame_position& frame)
{
    const view preamble = look(frame, 2 * header_start + lead);
    sounding reading = read_full_pilots(preamble);
    if (d_is_brief) {
        sounding brief = read_brief_pilots(preamble);
        if (d_has_header || symmetry(brief.levels) > symmetry(reading.levels)) {
            return brief;
        }
    }
    if (const auto turn = d_turn_meter.update(preamble.samples, preamble.start, frame.clock)) {
        reading.turn = *turn / d_hold;
    }
    return reading;
}

/// Each is read midway between its two symbols, where its neighbours hardly reach.
sounding preamble_reader::read_brief_pilots(const view& preamble) const
{
    constexpr std::size_t past = equaliser::past;
    constexpr int hold = brief_preamble.pilot_hold;
    constexpr int length = (pilot_count + 2) * hold; // with a neighbour at each end
    std::array<float, past + length + equaliser::future + dsp::fir_slack> values{};
    std::array<float, length + dsp::fir_slack> outputs{};
    symbol_sampler::get(false).read(preamble.samples, preamble.at(sync_length - hold + 0.5 - past),
                                    preamble.clock, values.data(), values.size() - dsp::fir_slack);
    const float mean = std::accumulate(&values[past], &values[past + length], 0.0F) / length;
    equaliser filter(d_usual_taps, d_droop, mean);
    filter.apply(&values[past], outputs.data(), length);

    const auto leak = static_cast<float>(received_pulse(1.5) + received_pulse(2.5));
    sounding reading;
    for (int i = hold; i < length - hold; i += hold) {
        reading.levels.push_back(
            mean + (outputs[i] - leak * (outputs[i - hold] + outputs[i + hold])) / (1 - 2 * leak));
    }
    reading.noise = d_header_noise;
    reading.level_noise =
        d_header_noise * filter.noise_gain() / (2 * std::sqrt(dsp::pi) * receive_width);
    reading.hold = double{ hold } / pilot_hold;
    reading.centre = brief_preamble.aim_point();
    return reading;
}

sounding preamble_reader::read_full_pilots(const view& preamble) const
{
    constexpr int length = pilot_count * pilot_hold;
    std::array<float, length + dsp::fir_slack> values{};
    symbol_sampler::get(false).read(preamble.samples, preamble.at(sync_length), preamble.clock,
                                    values.data(), length);
    const double mean = std::accumulate(values.begin(), values.begin() + length, 0.0) / length;

    // The first and last symbols of each hold still feel its neighbours.
    constexpr int settled = pilot_hold - 2;
    sounding reading;
    double restored = 0;
    double scatter = 0;
    for (int pilot = 0; pilot < pilot_count; ++pilot) {
        double sum = 0;
        double squares = 0;
        for (int i = 0; i < pilot_hold; ++i) {
            const double value = values[pilot * pilot_hold + i] - mean;
            if (i >= 1 && i <= settled) {
                sum += value + restored;
                squares += square(value + restored);
            }
            restored += d_droop.value * value;
        }
        reading.levels.push_back(static_cast<float>(mean + sum / settled));
        scatter += (squares - sum * sum / settled) / pilot_count;
    }

    // The filters pass this share of a symbol's noise, and correlate neighbours.
    const double width = std::hypot(receive_width, thinning_width(d_hold)) / d_hold;
    const double passed = 1 / (2 * std::sqrt(dsp::pi) * width * d_hold);
    const double correlation = std::exp(-1 / square(2 * width));
    const double in_mean = (settled + 2 * (settled - 1) * correlation) / square(settled);
    const double variance = scatter / (settled * (1 - in_mean));
    reading.noise = variance / passed;
    reading.level_noise = variance * in_mean;
    reading.hold = d_hold;
    reading.centre = full_preamble.aim_point() * d_hold;
    return reading;
}

} // namespace gr::loam::link

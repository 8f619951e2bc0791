// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/moving_levels.h"
#include "dsp/numbers.h"
#include "waveforms/heterodyne/symbol_reader.h"

#include <numeric>

namespace gr::loam::link::heterodyne {

namespace {

using dsp::square;

constexpr double nominal_frequency = 2 * dsp::pi * carrier;
constexpr int starts = 250;   // symbol times tried in one search, which then fills its SIMD vectors
constexpr int peak_width = 3; // after the threshold, in which the peak lies
constexpr int search_outputs = 1 + starts + peak_width + 2 * sync_symbols;
// Noise passes a score s about once in exp(63 s) symbols.
constexpr float due_score = 0.1F;
constexpr float usual_score = 0.17F;
constexpr float certain_score = 0.5F;
constexpr int header_slip = 1;
constexpr float steady_weights = 0.25F; // of the power, within which one table serves
constexpr std::size_t path_points = 8;  // at most, and so many QAM symbols apart at least:
constexpr std::size_t path_step = 256;

/// A signal times its conjugate one QAM symbol earlier, to which an LO offset adds only a phase.
struct sync_steps {
    sync_steps()
    {
        const symbols word = known_symbols(sync_symbols, {});
        for (std::size_t i = 1; i < word.size(); ++i) {
            const complex step = word[i] * std::conj(word[i - 1]) / 2.0F;
            real[i - 1] = step.real();
            imag[i - 1] = step.imag();
            ones[i - 1] = 1;
        }
    }

    std::array<float, sync_symbols - 1> real{}, imag{}, ones{};
};

/// The turn of what is left of `received` without the sync word, in radians a QAM symbol.
double turn_in_sync_word(const symbols& received)
{
    const symbols word = known_symbols(sync_symbols, {});
    double turn = 0;
    for (const std::size_t lag : { 1, 4, 16 }) { // each is finer, and the last one says which alias
        std::complex<double> sum = 0;
        for (std::size_t i = lag; i < word.size(); ++i) {
            sum += std::complex<double>(received[i] * std::conj(word[i])) *
                   std::complex<double>(std::conj(received[i - lag]) * word[i - lag]);
        }
        const auto span = static_cast<double>(lag);
        turn += std::arg(sum * std::polar(1.0, -turn * span)) / span;
    }
    return std::isfinite(turn) ? turn : 0;
}

class heterodyne_demodulator final : public demodulator
{
public:
    explicit heterodyne_demodulator(const sample_store& samples) : d_samples(samples) {}

private:
    double search_reach() const override
    {
        return 2 * guard + search_outputs + (downconverter::reach + filter_margin) / 2.0;
    }

    search_result find(double from, bool is_due) override
    {
        static const downconverter mixer(nominal_frequency);
        static const sync_steps word;
        from = std::floor(from);
        const std::int64_t first =
            sample_store::whole(2 * (from + 2 * guard - 1)) - downconverter::reach;
        const auto signal = mixer.run(
            flattened(d_samples, first, std::size_t{ 2 } * (search_outputs + downconverter::reach)),
            search_outputs);
        const auto* const re = signal.real.data();
        const auto* const im = signal.imag.data();
        const float unit =
            1 / (dsp::dot(re, re, search_outputs) + 1e-36F); // keeps fourth powers in range

        constexpr std::size_t count = (3 + starts + peak_width) / 2; // of each parity
        std::array<float, 2 * count> scores{};
        for (std::size_t parity = 0; parity < 2; ++parity) {
            using row = std::array<float, search_outputs / 2 + 2 * dsp::fir_slack>;
            row real{};
            row imag{};
            row power{};
            for (std::size_t k = 0, i = parity; i + 2 < search_outputs; ++k, i += 2) {
                real[k] = (re[i + 2] * re[i] + im[i + 2] * im[i]) * unit;
                imag[k] = (im[i + 2] * re[i] - re[i + 2] * im[i]) * unit;
                power[k] = square(real[k]) + square(imag[k]);
            }
            const auto correlate = [](const row& values, const auto& taps) {
                row result{};
                dsp::fir(values.data(), taps.data(), taps.size(), result.data(), count);
                return result;
            };
            const std::array parts = { correlate(real, word.real), correlate(imag, word.imag),
                                       correlate(imag, word.real), correlate(real, word.imag),
                                       correlate(power, word.ones) };
            for (std::size_t k = 0; k < count; ++k) {
                scores[2 * k + parity] =
                    (square(parts[0][k] + parts[1][k]) + square(parts[2][k] - parts[3][k])) /
                    ((sync_symbols - 1) * parts[4][k] + 1e-12F);
            }
        }

        const float* const begin = &scores[1];
        const float threshold = is_due ? due_score : usual_score;
        const float* crossing =
            std::find_if(begin, begin + starts, [=](float score) { return score > threshold; });
        if (crossing == begin + starts) {
            return { std::nullopt, from + starts };
        }
        const float* peak = std::max_element(crossing, crossing + peak_width);
        const double start =
            from + static_cast<double>(peak - begin) +
            peak_offset(std::sqrt(peak[-1]), std::sqrt(peak[0]), std::sqrt(peak[1]));
        return { sync_match{ start, 0.1 / *peak, *peak >= certain_score }, start + 2 };
    }

    double header_reach() const override { return reach(symbol_count(0), header_slip); }

    bool read_header(const frame_position& frame, const header_check& check) override
    {
        const int count = symbol_count(0);
        d_frequency = nominal_frequency;
        for (int round = 0; round < 2;
             ++round) { // the matched filter is off by the offset at first
            d_frequency +=
                turn_in_sync_word(
                    symbol_reader(d_samples, frame, d_frequency, sync_symbols, 0).plain()) /
                2;
        }
        const symbols known = known_symbols(count, {});
        const symbols received =
            symbol_reader(d_samples, frame, d_frequency, count, header_slip).corrected(known);
        const gain_tracker tracker(received, known);
        note(tracker);
        const auto bits = check(soften(received, tracker, sync_symbols, max_header_bits,
                                       levels_in(tracker, 2, even_spacing))
                                    .llrs.data());
        d_header_bits = bits ? bits->bits : bytes{};
        return bits.has_value();
    }

    double overhang() const override { return reach(-2 * guard, 0); }

    sounding sound(const frame_position& /*frame*/) override { return d_sounding; }

    soft_payload read_payload(const frame_position& frame, const frame_layout& layout,
                              const payload_check& check) override
    {
        const int count = symbol_count(layout.payload);
        const symbols known = known_symbols(count, d_header_bits);
        const auto slip = static_cast<int>(max_slip(2 * count) / 2);
        const symbols received =
            symbol_reader(d_samples, frame, d_frequency, count, slip).corrected(known);
        gain_tracker tracker(received, known);
        tracker.use_decisions(received, known,
                              soft_table(levels_in(tracker, layout.order, layout.spacing)));
        note(tracker);
        soft_payload payload = soften(received, tracker, payload_start, layout.payload,
                                      levels_in(tracker, layout.order, layout.spacing));
        check(payload);
        return payload;
    }

    static double reach(int count, int slip)
    {
        return 2.0 * (guard + count + symbol_reader::margin + slip) +
               (downconverter::reach + filter_margin) / 2.0 + 2;
    }

    void note(const gain_tracker& tracker)
    {
        const double mixed_turn = nominal_frequency - d_frequency; // which the gains do not show
        d_frequency += tracker.turn() / 2;
        d_sounding.turn = nominal_frequency - d_frequency; // an LO above the carrier lowers the IF
        d_sounding.gain = std::sqrt(2 * tracker.power() / usual_power);
        d_sounding.noise = d_sounding.level_noise = tracker.noise() / 2;
        d_sounding.unsteadiness = tracker.unsteadiness();
        const symbols& gains = tracker.gains();
        const std::size_t step = std::max((gains.size() - sync_symbols) / path_points, path_step);
        d_sounding.centre = description.aim_point;
        d_sounding.path_step = 2.0 * static_cast<double>(step);
        d_sounding.path.clear();
        for (std::size_t i = 0; i + sync_symbols / 2 < gains.size(); i += step) {
            d_sounding.path.push_back(std::conj(gains[i + sync_symbols / 2]) *
                                      complex(std::polar(std::sqrt(2 / usual_power),
                                                         2 * mixed_turn * static_cast<double>(i))));
        }
        if (!std::isfinite(d_frequency + tracker.power() + tracker.noise() +
                           d_sounding.unsteadiness)) {
            d_frequency = nominal_frequency;
            d_sounding = { {}, 1, 0, 1, 1, std::nullopt, 0, dsp::pi, {} };
        }
    }

    static level_set levels_in(const gain_tracker& tracker, int order, int spacing)
    {
        const double noise = tracker.total_noise() / (2 * tracker.power());
        return { order, spacing, noise < 100 ? noise : 100 };
    }

    /// A symbol in a fade has as much more noise as it has less power.
    static soft_payload soften(const symbols& received, const gain_tracker& tracker, int start,
                               int count, const level_set& levels)
    {
        const std::size_t room = count + dsp::fir_slack;
        soft_payload payload{
            {}, std::vector<float>(room), levels.levels(), levels.margin(levels.noise())
        };
        std::vector<float> precisions(room);
        const auto per_power = static_cast<float>(1 / tracker.power());
        const auto usual = static_cast<float>(1 / levels.noise());
        bool is_steady = true;
        for (int n = 0; n < count; n += 2) {
            const int i = position_of(n / 2, start);
            const complex gain = tracker.gains()[i];
            const complex value = times(received[i], std::conj(gain)) / std::norm(gain);
            const float weight = std::norm(gain) * per_power;
            payload.values[n] = value.real();
            payload.values[n + 1] = value.imag();
            precisions[n] = precisions[n + 1] = weight * usual;
            is_steady = is_steady && std::abs(weight - 1) < steady_weights;
        }
        if (is_steady) {
            payload.llrs = soft_table(levels).llrs(payload.values.data(), count);
        } else {
            const std::vector<float> still(levels.order());
            payload.llrs.resize(static_cast<std::size_t>(count * std::log2(levels.order())));
            dsp::moving_llrs({ payload.values.data(), precisions.data(),
                               static_cast<std::size_t>(count), levels.order(),
                               levels.levels().data(), still.data() },
                             payload.llrs.data());
        }
        payload.values.resize(count);
        return payload;
    }

    const sample_store& d_samples;
    double d_frequency = nominal_frequency; // of the frame being read, in radians a symbol time
    bytes d_header_bits;
    sounding d_sounding;
};

} // namespace

std::unique_ptr<demodulator> make_demodulator(const sample_store& samples)
{
    return std::make_unique<heterodyne_demodulator>(samples);
}

} // namespace gr::loam::link::heterodyne

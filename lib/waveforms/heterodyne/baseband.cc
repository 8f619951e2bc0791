// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/heterodyne/baseband.h"

#include "dsp/numbers.h"
#include "waveforms/least_squares.h"
#include "waveforms/pulse.h"

#include <numeric>

namespace gr::loam::link::heterodyne {

namespace {

constexpr int flattening_reach = 7;
constexpr int hilbert_reach = filter_margin - flattening_reach - 2;

/// The inverse of the receive filter, fitted up to the band's edge under the largest LO offset.
std::vector<float> flattening_taps()
{
    least_squares fit(flattening_reach + 1);
    for (int step = 0; step <= 77; ++step) {
        const double frequency = step / 100.0; // cycles a symbol time
        const double response = std::exp(-2 * dsp::square(dsp::pi * receive_width * frequency));
        least_squares::row terms{ response };
        for (int lag = 1; lag <= flattening_reach; ++lag) {
            terms[lag] = 2 * response * std::cos(dsp::pi * frequency * lag);
        }
        fit.add(terms, 1);
    }
    const auto weights = fit.solve();
    std::vector<float> taps;
    for (int lag = -flattening_reach; lag <= flattening_reach; ++lag) {
        taps.push_back(static_cast<float>(weights[std::abs(lag)]));
    }
    return taps;
}

std::vector<float> hilbert_taps()
{
    std::vector<float> taps;
    for (int lag = -hilbert_reach; lag <= hilbert_reach; ++lag) {
        const double hamming = 0.54 + 0.46 * std::cos(dsp::pi * lag / hilbert_reach);
        taps.push_back(lag % 2 == 0 ? 0.0F : static_cast<float>(-2 * hamming / (dsp::pi * lag)));
    }
    return taps;
}

/// Before filtering, in which a large offset would cost precision and leak into the band.
void remove_mean(std::vector<float>& values, std::size_t count)
{
    const auto mean = static_cast<float>(std::transform_reduce(values.data(), values.data() + count,
                                                               0.0, std::plus<>(),
                                                               [](double value) { return value; }) /
                                         static_cast<double>(count));
    for (float& value : values) {
        value -= mean;
    }
}

} // namespace

downconverter::downconverter(double frequency) : d_frequency(frequency)
{
    for (int i = 0; i < 2 * reach; ++i) {
        const double time = (i - reach) / 2.0;
        const auto tap = root_raised_cosine(time / 2) / 2 * std::polar(1.0, -frequency * time);
        d_real_taps[i] = static_cast<float>(tap.real());
        d_imag_taps[i] = static_cast<float>(tap.imag());
    }
    const auto step = std::polar(1.0, -frequency);
    std::complex<double> rotation = 1;
    for (std::size_t i = 0; i < stretch; ++i, rotation = times(rotation, step)) {
        d_cosines[i] = static_cast<float>(rotation.real());
        d_sines[i] = static_cast<float>(rotation.imag());
    }
}

complex_samples downconverter::run(const std::vector<float>& input, std::size_t count) const
{
    complex_samples result{ std::vector<float>(count + 2 * dsp::fir_slack),
                            std::vector<float>(count + 2 * dsp::fir_slack) };
    dsp::fir_by_two(input.data(), d_real_taps.data(), d_real_taps.size(), result.real.data(),
                    count);
    dsp::fir_by_two(input.data(), d_imag_taps.data(), d_imag_taps.size(), result.imag.data(),
                    count);
    const auto step = std::polar(1.0, -d_frequency * stretch);
    std::complex<double> rotation = 1;
    for (std::size_t first = 0; first < count; first += stretch, rotation = times(rotation, step)) {
        const complex start(rotation);
        float* const real = &result.real[first];
        float* const imag = &result.imag[first];
        for (std::size_t i = 0; i < std::min(stretch, count - first); ++i) {
            const complex value =
                times({ real[i], imag[i] }, times(start, { d_cosines[i], d_sines[i] }));
            real[i] = value.real();
            imag[i] = value.imag();
        }
    }
    return result;
}

std::vector<float> flattened(const sample_store& samples, std::int64_t first, std::size_t count)
{
    static const std::vector<float> taps = flattening_taps();
    const float* const start = samples.at(first - flattening_reach);
    std::vector<float> centred(start, start + count + taps.size() - 1);
    remove_mean(centred, centred.size());
    centred.resize(centred.size() + dsp::fir_slack);
    std::vector<float> result(count + 2 * dsp::fir_slack);
    dsp::fir(centred.data(), taps.data(), taps.size(), result.data(), count);
    return result;
}

std::array<std::vector<float>, 2> self_beats(const sample_store& samples, std::int64_t first,
                                             std::size_t count)
{
    static const std::vector<float> taps = hilbert_taps();
    const std::vector<float> real = flattened(samples, first - hilbert_reach, count + taps.size());
    std::array<std::vector<float>, 2> beats;
    beats.fill(std::vector<float>(count + 2 * dsp::fir_slack));
    dsp::fir(real.data(), taps.data(), taps.size(), beats[0].data(), count);
    for (std::size_t i = 0; i < count; ++i) {
        const float along = dsp::square(real[i + hilbert_reach]);
        const float across = dsp::square(beats[0][i]);
        beats[0][i] = along + across;
        beats[1][i] = along - across;
    }
    remove_mean(beats[0], count);
    return beats;
}

} // namespace gr::loam::link::heterodyne

// SPDX-License-Identifier: GPL-3.0-or-later
#include "baseband/kramers_kronig.h"

#include "dsp/numbers.h"
#include "dsp/require.h"
#include "waveforms/fourier_transform.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::loam {

/// FFTs in place, without scaling.
class kramers_kronig::transform
{
public:
    explicit transform(std::size_t size) : data(size), d_fft(size, false) {}

    void forward()
    {
        std::copy(data.begin(), data.end(), d_fft.complex_input());
        std::copy_n(d_fft.run(), data.size(), data.begin());
    }
    void inverse()
    {
        forward();
        std::reverse(data.begin() + 1, data.end());
    }

    std::vector<std::complex<float>> data;

private:
    link::fourier_transform d_fft;
};

namespace {

constexpr float no_sample = std::numeric_limits<float>::quiet_NaN();
constexpr double most_oversampling = 20000;

void check_band(const heterodyne_settings& settings)
{
    const double rate = settings.sample_rate;
    const double centre = std::abs(settings.if_hz);
    const double width = settings.bandwidth;
    dsp::require(rate > 0 && width > 0 && std::isfinite(rate + centre + width),
                 "sample_rate and bandwidth must be above 0, and they and if_hz finite");
    const double slack = 1e-6 * width;
    dsp::require(centre + slack >= width / 2, "a signal ", width, " Hz wide at an IF of ",
                 settings.if_hz, " Hz lies on both sides of the LO: move it to ", width / 2,
                 " Hz or more");
    dsp::require(centre + width / 2 <= rate / 2 + slack, "the signal reaches ", centre + width / 2,
                 " Hz, which needs a sample rate of at least twice that; got ", rate);
    dsp::require(rate <= most_oversampling * width, "the sample rate is over ", most_oversampling,
                 " times the bandwidth: decimate the samples first");
}

/// From 0 at x = 0 smoothly to 1 at x = 1.
double smooth_step(double x) { return 0.5 - 0.5 * std::cos(dsp::pi * std::clamp(x, 0.0, 1.0)); }

/// gain(f) / size for each bin of an FFT, with f in cycles a frame.
template <class Gain>
std::vector<float> bin_gains(std::size_t size, Gain gain)
{
    std::vector<float> result(size);
    const auto length = static_cast<double>(size);
    for (std::size_t bin = 0; bin < size; ++bin) {
        const double frequency = static_cast<double>(bin) - (2 * bin < size ? 0 : length);
        result[bin] = static_cast<float>(gain(frequency) / length);
    }
    return result;
}

} // namespace

kramers_kronig::kramers_kronig(const heterodyne_settings& settings) : d_settings(settings)
{
    check_band(settings);
    // In cycles a sample. The filters' edges fit in the gaps beside the signal, if there are any.
    const double width = settings.bandwidth / settings.sample_rate;
    const double bottom = std::abs(settings.if_hz) / settings.sample_rate - width / 2;
    const double top = bottom + width;
    const double edge =
        std::max(std::clamp(std::min(bottom, 0.5 - top), width / 128, width / 8), 1.0 / (1 << 18));
    d_margin = static_cast<std::size_t>(3 / edge);
    std::size_t size = 1024;
    while (size < 5 * d_margin) {
        size *= 2;
    }
    d_coarse = std::make_unique<transform>(size);
    d_frame.reserve(size);
    d_frame.assign(d_margin, no_sample);

    const auto bins = static_cast<double>(size);
    const auto fall = [&](double f, double end) { return smooth_step((end - f / bins) / edge); };
    d_band = bin_gains(size, [&](double f) {
        return smooth_step((f / bins - std::max(bottom - edge, 0.0)) / edge) *
               fall(f, std::min(top + edge, 0.5));
    });
    if (settings.method == heterodyne_method::kramers_kronig) {
        // The logarithm makes harmonics. Three of them must fit below half the sample rate.
        const std::size_t factor = top <= 1.0 / 6 ? 1 : top <= 1.0 / 3 ? 2 : 4;
        d_fine = std::make_unique<transform>(factor * size);
        d_interpolator = bin_gains(size, [&](double f) { return fall(std::abs(f), 0.5); });
        d_analytic = bin_gains(factor * size, [&](double f) {
            const double sign = 2 * smooth_step(0.5 + f / bins / edge / 2) - 1;
            return 1 + sign * fall(std::abs(f), 0.5 * static_cast<double>(factor));
        });
    }
}

kramers_kronig::~kramers_kronig() = default;

std::size_t kramers_kronig::push(const float* samples, std::size_t count)
{
    const std::size_t taken = std::min(count, d_coarse->data.size() - d_frame.size());
    const auto& curve = d_settings.field_of_output;
    for (std::size_t i = 0; i < taken; ++i) {
        // Oscilloscopes mark a sample that is out of range as 9.9e37.
        const bool real = std::abs(samples[i]) < 1e30F;
        d_frame.push_back(!real   ? no_sample
                          : curve ? static_cast<float>((*curve)(samples[i]))
                                  : samples[i]);
    }
    if (d_frame.size() == d_coarse->data.size()) {
        convert_frame();
    }
    return taken;
}

void kramers_kronig::flush()
{
    if (holding()) {
        convert_frame();
    }
}

std::size_t kramers_kronig::pull(std::complex<float>* baseband, std::size_t room)
{
    const std::size_t count = std::min(room, ready());
    std::copy_n(d_output.data() + d_pulled, count, baseband);
    d_pulled += count;
    return count;
}

/// Returns the unit that it chose, which keeps any gain in range. Gaps take the samples' mean.
float kramers_kronig::load_frame()
{
    double sum = 0;
    double size = 0;
    double count = 1e-9;
    for (const float sample : d_frame) {
        if (!std::isnan(sample)) {
            sum += sample;
            size += std::abs(sample);
            ++count;
        }
    }
    const auto mean = static_cast<float>(sum / count);
    const auto level = std::max(static_cast<float>(size / count), 1e-30F);
    for (std::size_t i = 0; i < d_coarse->data.size(); ++i) {
        const bool real = i < d_frame.size() && !std::isnan(d_frame[i]);
        d_coarse->data[i] = (real ? d_frame[i] : mean) / level;
    }
    return level;
}

/// From the magnitudes in the coarse frame to the spectrum of their field, in the same place.
void kramers_kronig::recover_field()
{
    auto& coarse = d_coarse->data;
    auto& fine = d_fine->data;
    const std::size_t size = coarse.size();
    // Unlike z, z^2 is no wider than the field, so it can be interpolated.
    std::transform(coarse.begin(), coarse.end(), fine.begin(),
                   [](std::complex<float> z) { return z.real() * std::abs(z.real()); });
    if (fine.size() > size) {
        std::copy_n(fine.begin(), size, coarse.begin());
        d_coarse->forward();
        std::fill(fine.begin(), fine.end(), 0);
        for (std::size_t bin = 0; bin < size; ++bin) {
            fine[2 * bin < size ? bin : bin + fine.size() - size] =
                coarse[bin] * d_interpolator[bin];
        }
        d_fine->inverse();
    }
    for (auto& value : fine) {
        value = 0.5F * std::log(std::max(value.real(), 1e-4F));
    }
    d_fine->forward();
    for (std::size_t bin = 0; bin < fine.size(); ++bin) {
        fine[bin] *= d_analytic[bin];
    }
    d_fine->inverse();
    const float scale = static_cast<float>(size) / static_cast<float>(fine.size());
    for (auto& value : fine) {
        value = std::polar(scale * std::exp(value.real()), value.imag());
    }
    d_fine->forward();
    std::copy_n(fine.begin(), size, coarse.begin());
}

void kramers_kronig::convert_frame()
{
    const float level = load_frame();
    if (d_fine) {
        recover_field();
    } else {
        d_coarse->forward();
    }
    auto& frame = d_coarse->data;
    for (std::size_t bin = 0; bin < frame.size(); ++bin) {
        frame[bin] *= d_band[bin];
    }
    d_coarse->inverse();

    // Mixing keeps one of two sidebands. Below the LO, the field is the conjugate of this one.
    const double cycles = std::abs(d_settings.if_hz) / d_settings.sample_rate;
    const std::complex<double> step = std::polar(1.0, -2 * dsp::pi * cycles);
    std::complex<double> turn = std::polar(d_fine ? level : 2.0 * level, -2 * dsp::pi * d_cycles);
    d_output.resize(std::min(d_frame.size(), frame.size() - d_margin) - d_margin);
    for (std::size_t i = 0; i < d_output.size(); ++i, turn *= step) {
        const std::complex<float> value = frame[d_margin + i] * std::complex<float>(turn);
        d_output[i] = d_settings.if_hz < 0 ? std::conj(value) : value;
    }
    d_pulled = 0;
    d_cycles = std::fmod(d_cycles + cycles * static_cast<double>(d_output.size()), 1.0);
    d_frame.erase(d_frame.begin(), d_frame.begin() + static_cast<std::ptrdiff_t>(d_output.size()));
}

} // namespace gr::loam

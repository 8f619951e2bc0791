// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/random.h>
#include <gnuradio/loam/dsp/rf_field.h>
#include <gnuradio/loam/dsp/vapor_cell.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

#include <cmath>

namespace gr::loam::dsp {

void check(const field_settings& settings)
{
    const auto& [channel, sample_rate, lo_offset, lo_linewidth, field_scale] = settings;
    check(channel);
    check_sample_rate(sample_rate);
    require(std::abs(lo_offset) <= sample_rate / 2, "lo_offset must be within half the sample ",
            "rate, ", sample_rate / 2, " Hz; got ", lo_offset);
    require(lo_linewidth >= 0 && lo_linewidth <= sample_rate,
            "lo_linewidth must be from 0 Hz to the sample rate; got ", lo_linewidth);
    require(field_scale > 0 && field_scale <= max_magnitude,
            "field_scale must be above 0 and at most 1e15; got ", field_scale);
}

void rf_field::process(const field_settings& settings, const std::complex<float>* points,
                       std::complex<float>* field, std::size_t count)
{
    const std::complex<double> h = settings.field_scale * settings.channel.h;
    const std::complex<double> b = settings.field_scale * settings.channel.b;
    const double noise = settings.field_scale * std::sqrt(settings.channel.noise_power);
    const auto turn = std::polar(1.0, -2 * pi * settings.lo_offset / settings.sample_rate);
    // Each step's variance is 2 pi linewidth / sample_rate, and unit noise has 1/2 in each part.
    const double walk = std::sqrt(4 * pi * settings.lo_linewidth / settings.sample_rate);
    std::complex<double> phasor = d_phasor;
    for (std::size_t i = 0; i < count; ++i) {
        const std::uint64_t position = d_position + i;
        std::complex<double> sum = h * phasor * std::complex<double>(points[i]) + b;
        if (noise > 0) {
            sum += noise * unit_noise(d_seed, position);
        }
        field[i] = std::complex<float>(sum);

        phasor *= turn;
        if (walk > 0) {
            phasor *= std::polar(1.0, walk * unit_noise(~d_seed, position).real());
        }
        if (position % 4096 == 0) {
            phasor /= std::abs(phasor);
        }
    }
    d_phasor = phasor;
    d_position += count;
}

} // namespace gr::loam::dsp

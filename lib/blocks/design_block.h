// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/csi_block.h"
#include "dsp/require.h"

#include <gnuradio/loam/dsp/detector.h>

namespace gr::loam {

struct design_settings {
    int order;
    dsp::csi channel;
    dsp::constraints limits;

    dsp::constellation design() const { return dsp::design(order, channel, limits); }
};

inline void check(const design_settings& settings)
{
    dsp::check_design(settings.order, settings.channel, settings.limits);
}

/// Implements design_control, for settings derived from design_settings.
template <class Block, class Settings>
class design_block : public csi_block<Block, Settings>
{
public:
    void set_power(double power) override
    {
        this->change([&](Settings& edited) { edited.limits.power = power; });
    }
    void set_min_amplitude(double min_amplitude) override
    {
        this->change([&](Settings& edited) { edited.limits.min_amplitude = min_amplitude; });
    }
    void set_peak(std::optional<double> peak) override
    {
        this->change([&](Settings& edited) { edited.limits.peak = peak; });
    }

protected:
    explicit design_block(Settings settings) : csi_block<Block, Settings>(std::move(settings)) {}
};

struct level_settings : design_settings {
    std::vector<double> given; ///< amplitudes that replace the design's, or none

    std::vector<double> amplitudes() const { return given.empty() ? design().amplitudes : given; }
};

inline void check(const level_settings& settings)
{
    check(static_cast<const design_settings&>(settings));
    if (!settings.given.empty()) {
        dsp::require(settings.given.size() == static_cast<std::size_t>(settings.order), "order ",
                     settings.order, " needs as many amplitudes; got ", settings.given.size());
        dsp::check_amplitudes(settings.given);
    }
}

/// Implements level_control, for settings derived from level_settings.
template <class Block, class Settings>
class level_block : public design_block<Block, Settings>
{
public:
    void set_amplitudes(const std::vector<double>& amplitudes) override
    {
        this->change([&](Settings& edited) { edited.given = amplitudes; });
    }
    std::vector<double> amplitudes() const override { return this->settings().amplitudes(); }

protected:
    explicit level_block(Settings settings) : design_block<Block, Settings>(std::move(settings)) {}
};

} // namespace gr::loam

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/csi.h>
#include <pmt/pmt.h>

#include <complex>
#include <optional>

namespace gr::loam {

/// The name of the message port and of the stream tag.
const pmt::pmt_t& csi_key();

/// The part of the CSI that one message or tag names.
struct csi_update {
    std::optional<std::complex<double>> h;
    std::optional<std::complex<double>> b;
    std::optional<double> noise_power;

    /// From a dict, whose other keys are passed over, or a pair. Throws std::invalid_argument.
    static csi_update parse(const pmt::pmt_t& message);

    pmt::pmt_t to_dict() const;
    void apply_to(dsp::csi& state) const;
};

} // namespace gr::loam

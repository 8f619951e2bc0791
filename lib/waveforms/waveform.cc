// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/waveform.h"

#include "waveforms/heterodyne/format.h"
#include "waveforms/loam/format.h"

namespace gr::loam::link {

/// A new waveform is one folder and one line here. Python, the command and GRC follow this table.
const std::array<waveform, 6> waveforms = {
    loam_waveform<full_preamble>(1, 0),
    loam_waveform<long_preamble>(2, 1),
    heterodyne::description,
    loam_waveform<brief_preamble>(3, 0),
    loam_waveform<crossed_preamble>(3, 0),
    loam_waveform<long_crossed_preamble>(3, 1),
};

std::vector<std::string> waveform_names()
{
    std::vector<std::string> names;
    names.reserve(waveforms.size());
    for (const waveform& entry : waveforms) {
        names.emplace_back(entry.name);
    }
    return names;
}

} // namespace gr::loam::link

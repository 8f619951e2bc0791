// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <sstream>
#include <stdexcept>

namespace gr::loam::dsp {

/// Throws std::invalid_argument, with the parts joined as its message, unless `ok`.
template <class... Parts>
void require(bool ok, const Parts&... parts)
{
    if (!ok) {
        std::ostringstream message;
        (message << ... << parts);
        throw std::invalid_argument(message.str());
    }
}

} // namespace gr::loam::dsp

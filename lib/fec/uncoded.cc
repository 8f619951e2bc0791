// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/code.h"

#include <numeric>

namespace gr::loam::fec {

namespace {

class uncoded final : public code
{
    std::string name(int /*number*/) const override { return "none"; }

    int length(const codeword_format& format) const override
    {
        return divide_up(8 * format.size, format.bits);
    }

    bytes encode(const bytes& data, const codeword_format& format) override
    {
        return regroup(data, 8, format.bits);
    }

    bytes decode(const float* llrs, const codeword_format& format) override
    {
        bytes data(format.size);
        for (std::uint8_t& byte : data) {
            byte = std::accumulate(llrs, llrs + 8, 0, [](int bits, float llr) {
                return 2 * bits + (llr > 0 ? 1 : 0);
            });
            llrs += 8;
        }
        return data;
    }
};

} // namespace

std::unique_ptr<code> make_uncoded() { return std::make_unique<uncoded>(); }

} // namespace gr::loam::fec

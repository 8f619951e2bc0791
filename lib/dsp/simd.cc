// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/simd.h>

#include "dsp/require.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cstdint>

namespace gr::loam::dsp {

namespace {

/// Read once, before use_simd_target() can hide any.
const std::vector<std::int64_t>& available()
{
    static const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
    return targets;
}

} // namespace

std::vector<std::string> simd_targets()
{
    std::vector<std::string> names;
    for (const std::int64_t target : available()) {
        names.emplace_back(hwy::TargetName(target));
    }
    return names;
}

std::string simd_target() { return hwy::TargetName(hwy::SupportedAndGeneratedTargets().front()); }

void use_simd_target(const std::string& name)
{
    const auto names = simd_targets();
    const auto found = std::find(names.begin(), names.end(), name);
    require(found != names.end(), "this CPU has no SIMD target '", name, "': see simd_targets()");
    hwy::SetSupportedTargetsForTest(available()[found - names.begin()]);
}

} // namespace gr::loam::dsp

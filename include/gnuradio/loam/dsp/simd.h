// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::loam::dsp {

/// The instruction sets that this build and this CPU share, best first.
std::vector<std::string> simd_targets();

/// The one that the kernels run on.
std::string simd_target();

/// For tests and benchmarks: pins the process to one target. Call it while no kernel runs.
void use_simd_target(const std::string& name);

} // namespace gr::loam::dsp

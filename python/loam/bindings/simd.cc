// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/dsp/simd.h>

namespace gr::loam::bindings {

void bind_simd(py::module_& module)
{
    module.def("simd_targets", dsp::simd_targets,
               "The instruction sets that the kernels can use here, best first.");
    module.def("simd_target", dsp::simd_target, "The instruction set in use.");
    module.def("use_simd_target", dsp::use_simd_target, "name"_a,
               "Pin the process to one of simd_targets(). Call it while no kernel runs.");
}

} // namespace gr::loam::bindings

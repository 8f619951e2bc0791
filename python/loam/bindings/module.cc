// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

// Each bind_NAME lives in NAME.cc. A type must be bound before a signature uses it.
#define LOAM_BINDINGS(EACH)                                                                        \
    EACH(constellation)                                                                            \
    EACH(kernels)                                                                                  \
    EACH(ownership)                                                                                \
    EACH(arrays)                                                                                   \
    EACH(rows)                                                                                     \
    EACH(csi_blocks)                                                                               \
    EACH(heterodyne)                                                                               \
    EACH(ldpc)                                                                                     \
    EACH(frame)                                                                                    \
    EACH(link_blocks)                                                                              \
    EACH(messages)                                                                                 \
    EACH(station)                                                                                  \
    EACH(cells)

namespace gr::loam::bindings {
#define DECLARE(name) void bind_##name(py::module_& module);
LOAM_BINDINGS(DECLARE)
} // namespace gr::loam::bindings

PYBIND11_MODULE(_native, module)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    module.attr("__version__") = LOAM_VERSION;
#define BIND(name) gr::loam::bindings::bind_##name(module);
    LOAM_BINDINGS(BIND)
}

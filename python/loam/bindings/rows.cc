// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/loam/text/rows.h>

namespace gr::loam::bindings {

void bind_rows(py::module_& module)
{
    module.def(
        "parse_rows",
        [](const py::bytes& lines, std::size_t start, char delimiter, char decimal_mark,
           std::size_t width, const std::vector<std::size_t>& wanted) {
            const auto rest = std::string_view(lines).substr(start);
            text::rows rows;
            {
                const without_gil release;
                rows = text::parse_rows(rest, { delimiter, decimal_mark, width, wanted });
            }
            return py::make_tuple(to_array(rows.values), to_array(rows.lines), rows.bytes_read,
                                  rows.lines_read);
        },
        "lines"_a, "start"_a, "delimiter"_a, "decimal_mark"_a, "width"_a, "wanted"_a,
        "The wanted cells of the plain lines from byte `start` on, as far as the first other "
        "line: their values, each row's line from 0, and how many bytes and lines were read.");
}

} // namespace gr::loam::bindings

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::loam::fec {

/// Check i of the edge's row holds bit (i + shift) mod z of its column.
struct ldpc_edge {
    std::size_t column;
    std::size_t shift;
};

/// The parity checks of one packet size and coded length: a base graph, of which each row stands
/// for z checks and each column for z bits. Rows whose parity is not sent are left out, and so are
/// columns that hold no data. Bits are numbered column by column.
struct ldpc_graph {
    static constexpr std::size_t core_rows = 4;

    std::size_t data_bits = 0;
    std::size_t coded_bits = 0;
    std::size_t first_bits = 0;
    int base_graph = 0;
    std::size_t z = 0;
    std::size_t data_columns = 0;
    std::size_t rows = 0;
    std::size_t punctured = 0; ///< the first data bits, which are not sent
    std::vector<ldpc_edge> edges;
    std::vector<std::size_t> row_starts; ///< rows + 1 indices into `edges`

    /// Becomes the code for these lengths. If it extends a shorter one, that has `first_length`.
    void select(std::size_t size, std::size_t coded_length, std::size_t first_length = 0);

    std::size_t columns() const { return data_columns + rows; }

    /// Calls visit(place in the codeword, first bit of the graph, count) for each run of sent bits.
    template <class Visit>
    void for_each_run(Visit visit) const
    {
        for (std::size_t sent = 0; sent < coded_bits;) {
            const auto run = [&](std::size_t first, std::size_t length) {
                const std::size_t count = length < coded_bits - sent ? length : coded_bits - sent;
                visit(sent, first, count);
                sent += count;
            };
            run(punctured, data_bits - punctured);
            run(data_columns * z, rows * z);
        }
    }
};

} // namespace gr::loam::fec

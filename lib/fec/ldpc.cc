// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/fec/ldpc.h>

#include "fec/ldpc_decoder.h"
#include "fec/ldpc_graph.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace gr::loam::fec {

namespace {

constexpr auto bits_of_byte = [] {
    std::array<std::array<std::uint8_t, 8>, 256> table{};
    for (std::size_t byte = 0; byte < 256; ++byte) {
        for (std::size_t bit = 0; bit < 8; ++bit) {
            table[byte][bit] = (byte >> (7 - bit)) & 1U;
        }
    }
    return table;
}();

/// sum[i] ^= column[(i + shift) mod z].
void add_rotated(const std::uint8_t* __restrict column, std::size_t shift, std::size_t z,
                 std::uint8_t* __restrict sum)
{
    for (std::size_t i = 0; i < z - shift; ++i) {
        sum[i] ^= column[i + shift];
    }
    for (std::size_t i = 0; i < shift; ++i) {
        sum[z - shift + i] ^= column[i];
    }
}

/// Fills the parity columns of `word`, which are zero, and uses one more column as scratch.
void add_parity(const ldpc_graph& graph, std::uint8_t* word)
{
    const std::size_t z = graph.z;
    // In the sum of the core's rows, all parity cancels but one rotation of its first column.
    std::uint8_t* const sum = word + graph.columns() * z;
    std::size_t rotation = 0;
    for (std::size_t e = 0; e < graph.row_starts[ldpc_graph::core_rows]; ++e) {
        const ldpc_edge& edge = graph.edges[e];
        if (edge.column < graph.data_columns) {
            add_rotated(word + edge.column * z, edge.shift, z, sum);
        } else if (edge.column == graph.data_columns) {
            rotation ^= edge.shift; // of the three shifts, two are equal
        }
    }
    add_rotated(sum, (z - rotation) % z, z, word + graph.data_columns * z);

    // Each other row then has one unknown column: its last, which is not rotated.
    for (std::size_t row = 0; row < graph.rows; ++row) {
        if (row == ldpc_graph::core_rows - 1) {
            continue;
        }
        const std::size_t last = graph.row_starts[row + 1] - 1;
        for (std::size_t e = graph.row_starts[row]; e < last; ++e) {
            add_rotated(word + graph.edges[e].column * z, graph.edges[e].shift, z,
                        word + graph.edges[last].column * z);
        }
    }
}

} // namespace

struct ldpc_codec::workspace {
    ldpc_graph graph;
    std::vector<std::uint8_t> word;
    ldpc_decoder decoder;
};

ldpc_codec::ldpc_codec() : d_work(std::make_unique<workspace>()) {}
ldpc_codec::ldpc_codec(ldpc_codec&&) noexcept = default;
ldpc_codec& ldpc_codec::operator=(ldpc_codec&&) noexcept = default;
ldpc_codec::~ldpc_codec() = default;

void ldpc_codec::encode(const std::uint8_t* data, std::size_t size, std::uint8_t* bits,
                        std::size_t coded_bits, std::size_t first_bits)
{
    ldpc_graph& graph = d_work->graph;
    graph.select(size, coded_bits, first_bits);
    d_work->word.assign((graph.columns() + 1) * graph.z, 0);
    std::uint8_t* const word = d_work->word.data();
    for (std::size_t i = 0; i < size; ++i) {
        std::memcpy(word + 8 * i, bits_of_byte[data[i]].data(), 8);
    }
    add_parity(graph, word);
    graph.for_each_run([&](std::size_t sent, std::size_t first, std::size_t count) {
        std::copy_n(word + first, count, bits + sent);
    });
}

ldpc_result ldpc_codec::decode(const float* llrs, std::size_t coded_bits, std::uint8_t* data,
                               std::size_t size, int max_iterations, std::size_t first_bits)
{
    d_work->graph.select(size, coded_bits, first_bits);
    return d_work->decoder.decode(d_work->graph, llrs, data, max_iterations);
}

} // namespace gr::loam::fec

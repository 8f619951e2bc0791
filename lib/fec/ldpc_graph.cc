// SPDX-License-Identifier: GPL-3.0-or-later
// Every choice in this file is part of the stored format: see docs/codes.md.
#include "fec/ldpc_graph.h"

#include <gnuradio/loam/fec/ldpc.h>

#include "dsp/require.h"
#include "fec/code.h"
#include "fec/ldpc_tables.h"

#include <algorithm>
#include <cstdint>
#include <iterator>

namespace gr::loam::fec {

namespace {

constexpr std::size_t largest_lifting = 384;

/// z is `copies` times one of the standard's lifting sizes.
struct lifting {
    std::size_t size;
    std::size_t set;
    std::size_t copies;

    std::size_t z() const { return size * copies; }
};

lifting choose_lifting(int base_graph, std::size_t bits)
{
    const std::size_t narrow = bits > 640 ? 10 : bits > 560 ? 9 : bits > 192 ? 8 : 6;
    const std::size_t least = divide_up(bits, base_graph == 1 ? 22 : narrow);
    lifting best{ largest_lifting, 1, divide_up(least, largest_lifting) };
    for (std::size_t set = 0; set < 8; ++set) {
        std::size_t size = set == 0 ? 2 : 2 * set + 1;
        while (size * best.copies < least) {
            size *= 2;
        }
        if (size < best.size) {
            best = { size, set, best.copies };
        }
    }
    return best;
}

int choose_base_graph(std::size_t bits, std::size_t coded_bits)
{
    // Graph 2 has the lower threshold up to a rate of 3/4, but above these rates an error floor.
    const std::size_t thirtieths = bits <= 292 ? 24 : bits <= 3840 ? 20 : 16;
    return 30 * bits <= thirtieths * coded_bits ? 2 : 1;
}

} // namespace

void check_ldpc_lengths(std::ptrdiff_t size, std::ptrdiff_t coded_bits)
{
    dsp::require(size >= 1 && size <= std::ptrdiff_t{ ldpc_max_size }, "an LDPC packet holds 1 to ",
                 ldpc_max_size, " bytes, not ", size);
    const std::ptrdiff_t fewest = (8 * size * 50 + 46) / 47;
    dsp::require(coded_bits >= fewest && coded_bits <= std::ptrdiff_t{ ldpc_max_coded_bits },
                 "a packet of ", size, " bytes takes from ", fewest, " (a rate of 0.94) to ",
                 ldpc_max_coded_bits, " coded bits, not ", coded_bits);
}

void ldpc_graph::select(std::size_t size, std::size_t coded_length, std::size_t first_length)
{
    check_ldpc_lengths(static_cast<std::ptrdiff_t>(size),
                       static_cast<std::ptrdiff_t>(coded_length));
    first_length =
        first_length == 0 ? coded_length : std::clamp(first_length, 8 * size, coded_length);
    if (8 * size == data_bits && coded_length == coded_bits && first_length == first_bits) {
        return;
    }
    data_bits = 8 * size;
    coded_bits = coded_length;
    first_bits = first_length;
    base_graph = choose_base_graph(data_bits, first_bits);
    const bool first = base_graph == 1;
    const lifting lift = choose_lifting(base_graph, data_bits);
    z = lift.z();
    data_columns = divide_up(data_bits, z);
    // Only three whole columns of parity let the decoder begin to recover two punctured ones.
    punctured = first_bits - data_bits >= z ? 2 * z : 0;
    rows = std::clamp<std::size_t>(divide_up(coded_bits - data_bits + punctured, z), core_rows,
                                   first ? 46 : 42);

    const std::size_t first_parity = first ? 22 : 10;
    const base_entry* const end = first ? std::end(base_graph_1) : std::end(base_graph_2);
    edges.clear();
    row_starts.assign(rows + 1, 0);
    std::uint32_t random = 1;
    for (const base_entry* at = first ? base_graph_1 : base_graph_2; at != end && at->row < rows;
         ++at) {
        random = random * 1664525U + 1013904223U;
        const bool parity = at->column >= first_parity;
        // The entries that the encoder solves for keep their shifts.
        const bool solved = parity && (at->row < core_rows || at->column == first_parity + at->row);
        const std::size_t copy = solved ? 0 : (random >> 16U) % lift.copies;
        if (parity || at->column < data_columns) {
            edges.push_back({ parity ? at->column - first_parity + data_columns : at->column,
                              at->shifts[lift.set] % lift.size + copy * lift.size });
        }
        row_starts[at->row + 1] = edges.size();
    }
}

} // namespace gr::loam::fec

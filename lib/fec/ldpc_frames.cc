// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/fec/ldpc.h>

#include "fec/code.h"

#include <algorithm>
#include <numeric>

// LDPC codes in frames. A code's number is its rate in 180ths.
namespace gr::loam::fec {

namespace {

constexpr int whole_rate = 180;
constexpr int max_iterations = 50;

ldpc_codec& codec()
{
    thread_local ldpc_codec shared;
    return shared;
}

/// Calls visit(column, symbol). The codeword is written in one row for each bit of a symbol, so
/// that the data take the best protected bits. The columns are then spread over the frame, so
/// that a fade wipes out no run of the codeword.
template <class Visit>
void for_each_column(int columns, Visit visit)
{
    const int stride = interleaver_stride(columns);
    for (int column = 0, symbol = 0; column < columns; ++column) {
        visit(column, symbol);
        symbol += symbol + stride < columns ? stride : stride - columns;
    }
}

/// In bits.
std::size_t part_length(const codeword_format& format)
{
    return divide_up(8 * format.size * whole_rate, format.number * parts_in_codeword);
}

/// Calls visit(first bit, count) for each run of the codeword that lies in the format's parts.
/// The first parts are combs through the whole of it, so that a frame in a fade takes no run.
template <class Visit>
void for_each_part_run(const codeword_format& format, Visit visit)
{
    constexpr std::size_t teeth = parts_in_codeword;
    const std::size_t each = part_length(format);
    const std::size_t first = format.first;
    const std::size_t stop = first + format.parts;
    for (std::size_t row = 0; first < teeth && row < each; ++row) {
        visit(row * teeth + first, std::min(stop, teeth) - first);
    }
    if (stop > teeth) {
        visit(std::max(first, teeth) * each, (stop - std::max(first, teeth)) * each);
    }
}

class ldpc final : public code
{
public:
    std::string name(int number) const override
    {
        const int common = std::gcd(number, whole_rate);
        return "ldpc-" + std::to_string(number / common) + "/" +
               std::to_string(whole_rate / common);
    }

    int length(const codeword_format& format) const override
    {
        return format.parts == 0
                   ? divide_up(8 * format.size * whole_rate, format.number * format.bits)
                   : divide_up(format.parts * static_cast<int>(part_length(format)), format.bits);
    }

    bytes encode(const bytes& data, const codeword_format& format) override
    {
        const int columns = length(format);
        bytes word(static_cast<std::size_t>(columns) * format.bits);
        if (format.parts == 0) {
            codec().encode(data.data(), data.size(), word.data(), word.size());
        } else {
            bytes whole(extended_length(format));
            codec().encode(data.data(), data.size(), whole.data(), whole.size(),
                           part_length(format) * parts_in_codeword);
            for_each_part_run(format,
                              [&, to = word.data()](std::size_t first, std::size_t count) mutable {
                                  to = std::copy_n(&whole[first], count, to);
                              });
        }
        std::uint8_t* const stacked = word.data();
        for (std::size_t row = columns; row < word.size(); row += columns) {
            for (int column = 0; column < columns; ++column) {
                stacked[column] = stacked[column] << 1U | stacked[row + column];
            }
        }
        bytes symbols(columns);
        for_each_column(columns, [stacked, to = symbols.data()](int column, int symbol) {
            to[symbol] = stacked[column];
        });
        return symbols;
    }

    bytes decode(const float* llrs, const codeword_format& format) override
    {
        const std::vector<float>& word = in_order(llrs, format);
        bytes data(format.size);
        codec().decode(word.data(), word.size(), data.data(), data.size(), max_iterations);
        return data;
    }

    /// A frame's LLRs in the order of the codeword.
    const std::vector<float>& in_order(const float* llrs, const codeword_format& format)
    {
        const int columns = length(format);
        const std::size_t bits = format.bits;
        d_llrs.resize(columns * bits);
        for_each_column(columns, [&](int column, int symbol) {
            for (std::size_t row = 0; row < bits; ++row) {
                d_llrs[row * columns + column] = llrs[symbol * bits + row];
            }
        });
        return d_llrs;
    }

private:
    std::vector<float> d_llrs;
};

} // namespace

std::unique_ptr<code> make_ldpc() { return std::make_unique<ldpc>(); }

std::size_t extended_length(const codeword_format& format)
{
    return dynamic_cast<ldpc*>(find_code(format.number))
               ? part_length(format) * std::max(format.first + format.parts, parts_in_codeword)
               : 0;
}

void add_parts(const float* llrs, const codeword_format& format, std::vector<float>& held)
{
    held.resize(std::max(held.size(), extended_length(format)));
    const float* from =
        dynamic_cast<ldpc&>(*find_code(format.number)).in_order(llrs, format).data();
    for_each_part_run(format, [&](std::size_t first, std::size_t count) {
        std::transform(from, from + count, &held[first], &held[first], std::plus<>());
        from += count;
    });
}

bytes decode_parts(const std::vector<float>& held, const codeword_format& format)
{
    bytes data(format.size);
    codec().decode(held.data(), held.size(), data.data(), data.size(), max_iterations,
                   part_length(format) * parts_in_codeword);
    return data;
}

} // namespace gr::loam::fec

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

// Low-density parity-check codes on the base graphs of 5G NR. docs/codes.md defines the format.
namespace gr::loam::fec {

inline constexpr std::size_t ldpc_max_size = 4099;            ///< bytes in a packet
inline constexpr std::size_t ldpc_max_coded_bits = 1U << 22U; ///< bits in a codeword

/// How the decoding of one packet ended.
struct ldpc_result {
    bool converged; ///< every parity check holds
    int iterations;
};

/// Throws std::invalid_argument, with the cure, unless there is a code with these lengths.
void check_ldpc_lengths(std::ptrdiff_t size, std::ptrdiff_t coded_bits);

/// A workspace that encodes and decodes packets of `size` bytes, 1 to 4099, as any number of
/// `coded_bits` at a rate up to 0.94. Other lengths throw std::invalid_argument. It is cheap to
/// construct, allocates nothing once it has met its largest code, and serves one thread at a time.
class ldpc_codec
{
public:
    ldpc_codec();
    ldpc_codec(ldpc_codec&&) noexcept;
    ldpc_codec& operator=(ldpc_codec&&) noexcept;
    ~ldpc_codec();

    /// From packed bytes, most significant bit first, to one bit a byte: data bits, then parity.
    /// With `first_bits`, the codeword starts with the one of that length, and adds more parity.
    void encode(const std::uint8_t* data, std::size_t size, std::uint8_t* bits,
                std::size_t coded_bits, std::size_t first_bits = 0);

    /// `llrs` are ln(P(1) / P(0)), at their true scale; a NaN counts as 0. `data` gets the best
    /// guess even if the decoder does not converge. It stops early when it makes no more progress.
    ldpc_result decode(const float* llrs, std::size_t coded_bits, std::uint8_t* data,
                       std::size_t size, int max_iterations, std::size_t first_bits = 0);

private:
    struct workspace;
    std::unique_ptr<workspace> d_work;
};

} // namespace gr::loam::fec

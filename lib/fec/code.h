// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

// The codes that a frame can name in its header. docs/frames.md defines each.
namespace gr::loam::fec {

inline constexpr int parts_in_codeword = 128;

using bytes = std::vector<std::uint8_t>;

/// A frame's codeword: `size` bytes under the code of that `number`, in symbols of so many `bits`.
struct codeword_format {
    int size;
    int number;
    int bits;
    // An LDPC codeword can be sent in parts. Those past the last are further parity.
    int first = 0;
    int parts = 0; ///< 0 for all of it at once
};

/// One kind of code, at each of its rates, with its interleaver. It serves one thread.
class code
{
public:
    virtual ~code() = default;

    virtual std::string name(int number) const = 0;
    /// How many symbols the codeword fills.
    virtual int length(const codeword_format& format) const = 0;
    virtual bytes encode(const bytes& data, const codeword_format& format) = 0;
    /// `llrs` are ln(P(1) / P(0)) for each symbol's bits, the most significant first.
    virtual bytes decode(const float* llrs, const codeword_format& format) = 0;
};

/// How many bits an LDPC codeword has up to the end of the format's parts. 0 for another code.
std::size_t extended_length(const codeword_format& format);
/// Adds the LLRs of those parts to `held`, which has one for each bit of the codeword.
void add_parts(const float* llrs, const codeword_format& format, std::vector<float>& held);
bytes decode_parts(const std::vector<float>& held, const codeword_format& format);

std::unique_ptr<code> make_uncoded();
std::unique_ptr<code> make_convolutional();
std::unique_ptr<code> make_ldpc();

/// This thread's coder for that number, or null if no code has it.
code* find_code(int number);

/// Regroups items of `from` bits as items of `to` bits, most significant first, padded with 0.
bytes regroup(const bytes& items, int from, int to);

/// A step through `length` places that visits each once, and puts neighbours far apart: it is
/// near the golden section.
int interleaver_stride(int length);

template <class Whole>
Whole divide_up(Whole count, Whole size)
{
    return (count + size - 1) / size;
}

} // namespace gr::loam::fec

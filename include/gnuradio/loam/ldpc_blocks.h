// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <cstdint>

// fec::ldpc_codec on streams. Packets follow each other from the first item of a run. The encoder
// puts an `ldpc_codeword` tag on each, by which the decoder finds them again. Other tags are
// dropped.
namespace gr::loam {

/// Each `size` bytes to `coded_bits` bits, as symbols of log2(order) bits for mapper_bc.
class ldpc_encoder_bb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ldpc_encoder_bb>;

    static sptr make(int size, int coded_bits, int order = 2);
};

/// Each `coded_bits` LLRs to `size` bytes. The first gets an `ldpc` tag: converged and iterations.
class ldpc_decoder_fb : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<ldpc_decoder_fb>;

    static sptr make(int size, int coded_bits, int max_iterations = 50);

    /// These are thread-safe.
    virtual void set_max_iterations(int max_iterations) = 0;
    virtual std::uint64_t packets() const = 0;
    virtual std::uint64_t failures() const = 0; ///< packets that did not converge
};

} // namespace gr::loam

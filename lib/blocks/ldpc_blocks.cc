// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/ldpc_blocks.h>

#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/fec/ldpc.h>

#include "blocks/ports.h"
#include "dsp/require.h"

#include <algorithm>
#include <atomic>
#include <optional>
#include <utility>

namespace gr::loam {

namespace {

/// The key of the tag on the first item of each codeword.
const pmt::pmt_t& codeword_key()
{
    static const pmt::pmt_t key = pmt::intern("ldpc_codeword");
    return key;
}

/// Turns packets of one length into packets of bytes. They may be longer than GNU Radio's buffers.
template <class Interface, class Item>
class packet_converter : public Interface
{
public:
    packet_converter(std::size_t input_length, std::size_t output_length)
        : d_length(input_length), d_output(output_length), d_sent(output_length)
    {
        this->set_relative_rate(output_length, input_length);
        this->set_tag_propagation_policy(gr::block::TPP_DONT);
    }

    bool start() override
    {
        d_input.clear();
        d_sent = d_output.size();
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = d_sent < d_output.size() || is_due() ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* items = static_cast<const Item*>(inputs[0]);
        std::size_t read = 0;
        std::size_t written = 0;
        while (written < static_cast<std::size_t>(room)) {
            if (d_sent == d_output.size()) {
                const std::size_t count = std::min(available[0] - read, missing());
                taking(this->nitems_read(0) + read, count);
                d_input.insert(d_input.end(), items + read, items + read + count);
                read += count;
                if (!is_due() && read == static_cast<std::size_t>(available[0])) {
                    break;
                }
                if (!is_due() || !convert(this->nitems_written(0) + written)) {
                    continue;
                }
                d_sent = 0;
            }
            const std::size_t count = std::min(room - written, d_output.size() - d_sent);
            std::copy_n(&d_output[d_sent], count, static_cast<std::uint8_t*>(outputs[0]) + written);
            written += count;
            d_sent += count;
        }
        this->consume_each(static_cast<int>(read));
        return static_cast<int>(written);
    }

protected:
    const std::size_t d_length;
    std::vector<Item> d_input;
    std::vector<std::uint8_t> d_output;

private:
    /// Takes a packet off d_input and fills d_output, whose place in the stream is `offset`.
    /// It may instead raise wanted(), and return false.
    virtual bool convert(std::uint64_t offset) = 0;
    /// How many items convert() needs.
    virtual std::size_t wanted() const { return d_length; }
    /// These items of the stream are about to be added to d_input.
    virtual void taking(std::uint64_t /*first*/, std::size_t /*count*/) {}

    std::size_t missing() const { return wanted() - d_input.size(); }
    bool is_due() const
    {
        return missing() == 0 || (d_input.size() >= d_length && input_ended(*this));
    }

    std::size_t d_sent;
};

class ldpc_encoder_impl final : public packet_converter<ldpc_encoder_bb, std::uint8_t>
{
public:
    ldpc_encoder_impl(int size, int coded_bits, int symbol_bits)
        : gr::block("loam_ldpc_encoder_bb", streams<std::uint8_t>(), streams<std::uint8_t>()),
          packet_converter(size, coded_bits / symbol_bits),
          d_bits(coded_bits)
    {
    }

private:
    bool convert(std::uint64_t offset) override
    {
        d_codec.encode(d_input.data(), d_length, d_bits.data(), d_bits.size());
        d_input.clear();
        const std::size_t symbol_bits = d_bits.size() / d_output.size();
        const std::uint8_t* next = d_bits.data();
        for (std::uint8_t& symbol : d_output) {
            unsigned value = 0;
            for (std::size_t bit = 0; bit < symbol_bits; ++bit) {
                value = value << 1U | *next++;
            }
            symbol = value;
        }
        add_item_tag(0, offset, codeword_key(), pmt::PMT_T);
        return true;
    }

    fec::ldpc_codec d_codec;
    std::vector<std::uint8_t> d_bits;
};

/**
 * Counts out one codeword after another, and turns to the encoder's marks when that fails.
 *
 * A filter on the way shifts tags against samples, so a mark is only a hint. It is believed if the
 * codeword that it starts converges, and the counted one that holds it does not.
 */
class ldpc_decoder_impl final : public packet_converter<ldpc_decoder_fb, float>
{
public:
    ldpc_decoder_impl(int size, int coded_bits, int max_iterations)
        : gr::block("loam_ldpc_decoder_fb", streams<float>(), streams<std::uint8_t>()),
          packet_converter(coded_bits, size)
    {
        ldpc_decoder_impl::set_max_iterations(max_iterations);
    }

    bool start() override
    {
        d_mark = d_next_mark = 0;
        d_doubted.reset();
        return packet_converter::start();
    }

    void set_max_iterations(int max_iterations) override
    {
        dsp::require(max_iterations >= 1, "max_iterations must be 1 or more; got ", max_iterations);
        d_max_iterations = max_iterations;
    }
    std::uint64_t packets() const override { return d_packets; }
    std::uint64_t failures() const override { return d_failures; }

private:
    void taking(std::uint64_t first, std::size_t count) override
    {
        get_tags_in_range(d_tags, 0, first, first + count, codeword_key());
        for (const gr::tag_t& tag : d_tags) {
            const std::size_t place = d_input.size() + (tag.offset - first);
            (place < d_length ? d_mark : d_next_mark) = place % d_length;
        }
    }

    std::size_t wanted() const override { return d_length + (d_doubted ? d_mark : 0); }

    bool convert(std::uint64_t offset) override
    {
        std::size_t start = 0;
        fec::ldpc_result result = d_doubted ? *d_doubted : decode(0, d_output);
        if (!result.converged && d_mark > 0 && !d_doubted) {
            d_doubted = result;
            return false;
        }
        if (d_doubted && d_input.size() == wanted()) {
            std::vector<std::uint8_t> data(d_output.size());
            if (const auto marked = decode(d_mark, data); marked.converged) {
                d_output = std::move(data);
                result = marked;
                start = d_mark;
                d_next_mark = 0;
            }
        }
        d_input.erase(d_input.begin(),
                      d_input.begin() + static_cast<std::ptrdiff_t>(start + d_length));
        d_mark = std::exchange(d_next_mark, 0);
        d_doubted.reset();
        ++d_packets;
        d_failures += result.converged ? 0 : 1;
        pmt::pmt_t entries = pmt::make_dict();
        entries = pmt::dict_add(entries, pmt::mp("converged"), pmt::from_bool(result.converged));
        entries = pmt::dict_add(entries, pmt::mp("iterations"), pmt::from_long(result.iterations));
        add_item_tag(0, offset, pmt::mp("ldpc"), entries);
        return true;
    }

    fec::ldpc_result decode(std::size_t start, std::vector<std::uint8_t>& data)
    {
        return d_codec.decode(&d_input[start], d_length, data.data(), data.size(),
                              d_max_iterations);
    }

    fec::ldpc_codec d_codec;
    std::vector<gr::tag_t> d_tags;
    std::size_t d_mark = 0;      ///< the place of the last mark in the counted codeword
    std::size_t d_next_mark = 0; ///< and in the one after it
    std::optional<fec::ldpc_result> d_doubted; ///< its failure, while the marked codeword comes in
    std::atomic<int> d_max_iterations = 0;
    std::atomic<std::uint64_t> d_packets = 0;
    std::atomic<std::uint64_t> d_failures = 0;
};

} // namespace

ldpc_encoder_bb::sptr ldpc_encoder_bb::make(int size, int coded_bits, int order)
{
    fec::check_ldpc_lengths(size, coded_bits);
    const int symbol_bits = dsp::bits_per_symbol(order);
    dsp::require(coded_bits % symbol_bits == 0, "at order ", order,
                 ", coded_bits must be a multiple of ", symbol_bits, ", such as ",
                 coded_bits - coded_bits % symbol_bits + symbol_bits);
    return gnuradio::make_block_sptr<ldpc_encoder_impl>(size, coded_bits, symbol_bits);
}

ldpc_decoder_fb::sptr ldpc_decoder_fb::make(int size, int coded_bits, int max_iterations)
{
    fec::check_ldpc_lengths(size, coded_bits);
    return gnuradio::make_block_sptr<ldpc_decoder_impl>(size, coded_bits, max_iterations);
}

} // namespace gr::loam

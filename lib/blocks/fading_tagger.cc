// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/io_signature.h>
#include <gnuradio/loam/dsp/fading.h>
#include <gnuradio/loam/fading_tagger.h>

#include "blocks/csi_update.h"
#include "dsp/require.h"

#include <cstring>
#include <mutex>

namespace gr::loam {

namespace {

class fading_tagger_impl final : public fading_tagger
{
public:
    fading_tagger_impl(const std::string& model, std::uint64_t seed, int itemsize)
        : gr::sync_block("loam_fading_tagger", gr::io_signature::make(1, 1, itemsize),
                         gr::io_signature::make(1, 1, itemsize)),
          d_model(model),
          d_seed(seed),
          d_itemsize(itemsize),
          d_fading(model, 0.0, seed)
    {
    }

    void set_block_length(std::int64_t block_length) override
    {
        dsp::require(block_length >= 1, "block_length must be 1 or more; got ", block_length);
        const std::lock_guard lock(d_mutex);
        d_block_length = block_length;
    }

    void set_h(std::complex<double> h) override
    {
        dsp::check(dsp::csi{ h, 0.0, 0.0 });
        const std::lock_guard lock(d_mutex);
        d_h = h;
    }

    void set_k_factor(double k_factor) override
    {
        const std::lock_guard lock(d_mutex);
        d_fading = dsp::block_fading(d_model, k_factor, d_seed);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_until_tag = 0;
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        std::memcpy(outputs[0], inputs[0], count * d_itemsize);
        const std::lock_guard lock(d_mutex);
        for (; d_until_tag < count; d_until_tag += d_block_length) {
            const csi_update update{ d_h * d_fading.gain(d_block++), {}, {} };
            add_item_tag(0, nitems_written(0) + d_until_tag, csi_key(), update.to_dict());
        }
        d_until_tag -= count;
        return count;
    }

private:
    const std::string d_model;
    const std::uint64_t d_seed;
    const std::size_t d_itemsize;
    std::mutex d_mutex;
    dsp::block_fading d_fading;
    std::complex<double> d_h = 1.0;
    std::int64_t d_block_length = 1;
    std::int64_t d_until_tag = 0;
    std::uint64_t d_block = 0;
};

} // namespace

fading_tagger::sptr fading_tagger::make(std::int64_t block_length, const std::string& model,
                                        std::complex<double> h, double k_factor, std::uint64_t seed,
                                        int itemsize)
{
    dsp::require(itemsize >= 1, "itemsize must be 1 or more bytes; got ", itemsize);
    auto block = gnuradio::make_block_sptr<fading_tagger_impl>(model, seed, itemsize);
    block->set_block_length(block_length);
    block->set_h(h);
    block->set_k_factor(k_factor);
    return block;
}

} // namespace gr::loam

// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/heterodyne_fc.h>

#include "baseband/kramers_kronig.h"
#include "blocks/ports.h"

namespace gr::loam {

namespace {

class heterodyne_impl final : public heterodyne_fc
{
public:
    explicit heterodyne_impl(const heterodyne_settings& settings)
        : gr::block("loam_heterodyne_fc", streams<float>(), streams<gr_complex>()),
          d_settings(settings),
          d_receiver(std::make_unique<kramers_kronig>(settings))
    {
    }

    bool start() override
    {
        d_receiver = std::make_unique<kramers_kronig>(d_settings);
        return true;
    }

    // The receiver keeps its own frame, which may be longer than GNU Radio's buffer.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] =
            d_receiver->ready() > 0 || (d_receiver->holding() && input_ended(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_receiver->ready() == 0 && available[0] > 0) {
            const auto* const samples = static_cast<const float*>(inputs[0]);
            consume_each(static_cast<int>(d_receiver->push(samples, available[0])));
        } else if (d_receiver->ready() == 0 && input_ended(*this)) {
            d_receiver->flush();
        }
        return static_cast<int>(d_receiver->pull(static_cast<gr_complex*>(outputs[0]), room));
    }

private:
    const heterodyne_settings d_settings;
    std::unique_ptr<kramers_kronig> d_receiver;
};

} // namespace

void heterodyne_baseband(const heterodyne_settings& settings, const float* samples,
                         gr_complex* baseband, std::size_t count)
{
    kramers_kronig receiver(settings);
    for (std::size_t read = 0, written = 0; written < count;) {
        if (read < count) {
            read += receiver.push(samples + read, count - read);
        } else {
            receiver.flush();
        }
        written += receiver.pull(baseband + written, count - written);
    }
}

heterodyne_fc::sptr heterodyne_fc::make(const heterodyne_settings& settings)
{
    return gnuradio::make_block_sptr<heterodyne_impl>(settings);
}

} // namespace gr::loam

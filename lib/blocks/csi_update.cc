// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/csi_update.h"

#include "dsp/require.h"

namespace gr::loam {

namespace {

struct key_names {
    pmt::pmt_t h = pmt::intern("h");
    pmt::pmt_t b = pmt::intern("b");
    pmt::pmt_t noise_power = pmt::intern("noise_power");
};

const key_names& keys()
{
    static const key_names names;
    return names;
}

std::complex<double> to_number(const pmt::pmt_t& value, const char* key)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    dsp::require(pmt::is_number(value), key, " must be a number");
    return pmt::to_complex(value);
}

void read_pair(const pmt::pmt_t& pair, csi_update& update)
{
    dsp::require(pmt::is_pair(pair), "send a dict or one (key . value) pair");
    const pmt::pmt_t key = pmt::car(pair);
    if (key == keys().h) {
        update.h = to_number(pmt::cdr(pair), "h");
    } else if (key == keys().b) {
        update.b = to_number(pmt::cdr(pair), "b");
    } else if (key == keys().noise_power) {
        const auto value = to_number(pmt::cdr(pair), "noise_power");
        dsp::require(value.imag() == 0, "noise_power must be real; got ", value);
        update.noise_power = value.real();
    }
}

} // namespace

const pmt::pmt_t& csi_key()
{
    static const pmt::pmt_t key = pmt::intern("csi");
    return key;
}

csi_update csi_update::parse(const pmt::pmt_t& message)
{
    // pmt::is_dict and pmt::is_pair overlap, so go by the shape: a dict is a list of pairs.
    csi_update update;
    dsp::require(message != nullptr, "send a dict or one (key . value) pair");
    if (pmt::is_pair(message) && pmt::is_symbol(pmt::car(message))) {
        read_pair(message, update);
    } else {
        pmt::pmt_t rest = message;
        for (; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
            read_pair(pmt::car(rest), update);
        }
        dsp::require(pmt::is_null(rest), "send a dict or one (key . value) pair");
    }
    dsp::require(update.h || update.b || update.noise_power,
                 "it names none of h, b and noise_power");
    return update;
}

pmt::pmt_t csi_update::to_dict() const
{
    pmt::pmt_t dict = pmt::make_dict();
    if (noise_power) {
        dict = pmt::dict_add(dict, keys().noise_power, pmt::from_double(*noise_power));
    }
    if (b) {
        dict = pmt::dict_add(dict, keys().b, pmt::from_complex(*b));
    }
    if (h) {
        dict = pmt::dict_add(dict, keys().h, pmt::from_complex(*h));
    }
    return dict;
}

void csi_update::apply_to(dsp::csi& state) const
{
    state = { h.value_or(state.h), b.value_or(state.b), noise_power.value_or(state.noise_power) };
}

} // namespace gr::loam

// SPDX-License-Identifier: GPL-3.0-or-later
// Loops over liquid-dsp's ASK demodulators, so that Python's cost per call stays out of the timing.
#include <complex>
#include <cstddef>
#include <cstdint>
#include <string>

#include <liquid/liquid.h>

extern "C" void liquid_ask(int order, bool soft, const std::complex<float>* samples,
                           std::uint8_t* out, std::size_t count)
{
    modemcf modem = modemcf_create(liquid_getopt_str2mod(("ask" + std::to_string(order)).c_str()));
    const unsigned bits = modemcf_get_bps(modem);
    unsigned symbol = 0;
    for (std::size_t i = 0; i < count; ++i) {
        if (soft) {
            modemcf_demodulate_soft(modem, samples[i], &symbol, out + i * bits);
        } else {
            modemcf_demodulate(modem, samples[i], &symbol);
            out[i] = static_cast<std::uint8_t>(symbol);
        }
    }
    modemcf_destroy(modem);
}

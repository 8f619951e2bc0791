// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/atoms.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

namespace gr::loam::dsp {

namespace {

constexpr std::size_t levels = 4;
using density_matrix = std::array<std::array<std::complex<double>, levels>, levels>;

density_matrix unpack(const atomic_state& state)
{
    density_matrix rho;
    for (std::size_t i = 0; i < levels; ++i) {
        rho[i][i] = state[real_part(i, i)];
        for (std::size_t j = 0; j < i; ++j) {
            rho[i][j] = { state[real_part(i, j)], state[imaginary_part(i, j)] };
            rho[j][i] = std::conj(rho[i][j]);
        }
    }
    return rho;
}

atomic_state pack(const density_matrix& rho)
{
    atomic_state state;
    for (std::size_t i = 0; i < levels; ++i) {
        state[real_part(i, i)] = rho[i][i].real();
        for (std::size_t j = 0; j < i; ++j) {
            state[real_part(i, j)] = rho[i][j].real();
            state[imaginary_part(i, j)] = rho[i][j].imag();
        }
    }
    return state;
}

/// d rho/dt over 2 pi.
density_matrix lindblad(const atoms& cell, double rf_rabi, const density_matrix& rho)
{
    const double two_photon = cell.probe_detuning + cell.coupling_detuning;
    const double hamiltonian[levels][levels] = {
        { 0, cell.probe_rabi / 2, 0, 0 },
        { cell.probe_rabi / 2, -cell.probe_detuning, cell.coupling_rabi / 2, 0 },
        { 0, cell.coupling_rabi / 2, -two_photon, rf_rabi / 2 },
        { 0, 0, rf_rabi / 2, -two_photon - cell.rf_detuning },
    };
    density_matrix change{};
    for (std::size_t i = 0; i < levels; ++i) {
        for (std::size_t j = 0; j < levels; ++j) {
            std::complex<double> commutator = 0;
            for (std::size_t k = 0; k < levels; ++k) {
                commutator += hamiltonian[i][k] * rho[k][j] - rho[i][k] * hamiltonian[k][j];
            }
            change[i][j] = { commutator.imag(), -commutator.real() };
        }
    }
    // The operator sqrt(rate) |to><from|.
    const auto jump = [&](std::size_t from, std::size_t to, double rate) {
        change[to][to] += rate * rho[from][from];
        for (std::size_t k = 0; k < levels; ++k) {
            change[from][k] -= rate / 2 * rho[from][k];
            change[k][from] -= rate / 2 * rho[k][from];
        }
    };
    jump(1, 0, cell.intermediate_decay);
    jump(2, 1, cell.rydberg_decay);
    jump(3, 0, cell.upper_decay);
    jump(2, 2, cell.dephasing_rate);
    jump(3, 3, cell.dephasing_rate);
    for (std::size_t level = 0; level < levels; ++level) {
        jump(level, 0, cell.transit_rate);
    }
    return change;
}

/// a b product_weight + a own_weight
state_map multiply_add(const state_map& a, const state_map& b, double product_weight,
                       double own_weight)
{
    state_map result;
    for (std::size_t column = 0; column < state_size; ++column) {
        atomic_state sum{};
        for (std::size_t k = 0; k < state_size; ++k) {
            const double weight = b[column][k] * product_weight + (k == column ? own_weight : 0);
            for (std::size_t row = 0; row < state_size; ++row) {
                sum[row] += a[k][row] * weight;
            }
        }
        result[column] = sum;
    }
    return result;
}

} // namespace

void check(const atoms& cell)
{
    for (const auto& [name, member, lowest, highest] : atoms_parameters) {
        require(cell.*member >= lowest && cell.*member <= highest, name, " must be from ", lowest,
                " to ", highest, member == &atoms::optical_depth ? "" : " Hz", "; got ",
                cell.*member);
    }
    require(slowest_relaxation(cell) >= 2 * pi * 100,
            "the atoms would never settle: transit_rate plus half the slowest decay must be at "
            "least 100 Hz (rates are in Hz, not MHz)");
}

double slowest_relaxation(const atoms& cell)
{
    const double decay =
        std::min({ cell.intermediate_decay, cell.rydberg_decay, cell.upper_decay });
    return 2 * pi * (cell.transit_rate + decay / 2);
}

state_map liouvillian(const atoms& cell, double rf_rabi)
{
    state_map map;
    for (std::size_t column = 0; column < state_size; ++column) {
        atomic_state unit{};
        unit[column] = 2 * pi;
        map[column] = pack(lindblad(cell, rf_rabi, unpack(unit)));
    }
    return map;
}

state_map propagator(const atoms& cell, double rf_rabi, double seconds)
{
    // After 40 time constants nothing changes, and more squaring would only add rounding.
    seconds = std::min(seconds, 40 / slowest_relaxation(cell));
    const state_map generator = liouvillian(cell, rf_rabi);
    double norm = 0;
    for (const atomic_state& column : generator) {
        double sum = 0;
        for (const double entry : column) {
            sum += std::abs(entry);
        }
        norm = std::max(norm, sum);
    }
    // Scaling and squaring of E = exp(L step) - 1, which keeps the digits of slow decays.
    // With |L step| < 1/8, ten terms of the series reach the last bit.
    const int squarings = std::max(0, std::ilogb(norm * seconds) + 4);
    const double step = std::ldexp(seconds, -squarings);
    state_map map{};
    for (int term = 10; term > 0; --term) {
        map = multiply_add(generator, map, step / term, step / term);
    }
    for (int i = 0; i < squarings; ++i) {
        map = multiply_add(map, map, 1, 2);
    }
    for (std::size_t i = 0; i < state_size; ++i) {
        map[i][i] += 1;
    }
    return map;
}

atomic_state steady_state(const atoms& cell, double rf_rabi)
{
    return propagator(cell, rf_rabi, std::numeric_limits<double>::infinity())[real_part(0, 0)];
}

} // namespace gr::loam::dsp

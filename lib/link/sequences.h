// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/link/frame.h>

namespace gr::loam::link {

/// Pseudo-random bytes, enough to scramble any packet from any of 256 starting points.
const bytes& scrambling();

/// The training for an order, as ranks of amplitude. Each rank is equally common.
const bytes& training_ranks(int order);

/// The bits that open the header.
const bytes& header_training_bits();

} // namespace gr::loam::link

// SPDX-License-Identifier: GPL-3.0-or-later
// Sends four symbols through mapper, emulator and demapper.
#include <gnuradio/blocks/vector_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/loam/demapper_fb.h>
#include <gnuradio/loam/mapper_bc.h>
#include <gnuradio/loam/rydberg_emulator_cf.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    const gr::loam::dsp::csi channel{ { 0.8, 0.3 }, 0.6, 1e-4 };
    const std::vector<std::uint8_t> symbols{ 0, 1, 2, 3 };

    const auto source = gr::blocks::vector_source_b::make(symbols);
    const auto mapper = gr::loam::mapper_bc::make(4, channel.h, channel.b);
    const auto emulator = gr::loam::rydberg_emulator_cf::make(channel);
    const auto demapper = gr::loam::demapper_fb::make(4, channel);
    const auto sink = gr::blocks::vector_sink_b::make();

    const auto graph = gr::make_top_block("loopback");
    graph->connect(source, 0, mapper, 0);
    graph->connect(mapper, 0, emulator, 0);
    graph->connect(emulator, 0, demapper, 0);
    graph->connect(demapper, 0, sink, 0);
    graph->run();

    std::cout << "amplitudes lie " << gr::loam::dsp::design(4, channel).min_distance << " apart\n";
    return sink->data() == symbols ? 0 : 1;
}

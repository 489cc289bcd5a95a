#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_registry.h>

#include <chrono>
#include <thread>

namespace gr::leolink {

/// Waits while the blocks that listen to a message port are far behind. GNU Radio's message
/// queues have no limit, so a fast sender would otherwise fill the memory.
///
/// Returns false if the flowgraph is being stopped.
inline bool wait_for_room(gr::basic_block& sender, const pmt::pmt_t& port)
{
    constexpr std::size_t backlog = 256;
    constexpr int patience_ms = 1000; // so that a loop of full queues cannot lock for good
    for (auto rest = sender.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const auto listener = std::dynamic_pointer_cast<gr::block>(
            global_block_registry.block_lookup(pmt::caar(rest)));
        for (int waited_ms = 0; listener && waited_ms < patience_ms; ++waited_ms) {
            if (listener->nmsgs(pmt::cdar(rest)) < backlog || listener->finished() ||
                boost::this_thread::interruption_requested())
                break;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
    }
    return !boost::this_thread::interruption_requested();
}

/// Sends a message, waiting first if its listeners are far behind.
inline void publish(gr::basic_block& sender, const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    wait_for_room(sender, port);
    sender.message_port_pub(port, message);
}

} // namespace gr::leolink

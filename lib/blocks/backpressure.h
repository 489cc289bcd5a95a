// GNU Radio's message queues have no limit, so a fast sender would fill the memory.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_registry.h>

#include <chrono>
#include <map>
#include <thread>

namespace gr::leolink {

/// What one sender has seen of one listener's queue.
class ListenerWatch {
public:
    /// Waits while the listener is far behind, unless it is stuck and the sender not `patient`.
    /// A stuck listener then loses its oldest messages.
    void make_room(gr::block& listener, const pmt::pmt_t& port, bool patient)
    {
        while (look(listener.nmsgs(port)) >= backlog && (patient || !stuck()) &&
               !listener.finished() && !boost::this_thread::interruption_requested())
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        if (d_waiting < most_waiting) {
            ++d_waiting;
            return;
        }
        listener.delete_head_nowait(port);
        if (d_dropped++ % most_waiting == 0)
            gr::logger(listener.alias())
                .warn("it takes no messages, so the oldest are dropped: {} so far", d_dropped);
    }

private:
    using Clock = std::chrono::steady_clock;

    static constexpr std::size_t backlog = 512; ///< messages; more costs memory, fewer stalls more
    static constexpr std::size_t most_waiting = 8192; ///< GNU Radio's limit for unhandled ports

    /// A listener that takes nothing for this long is stuck. That is the longest that it can hold
    /// a radio up, once, and only one that fills the backlog faster than this.
    static constexpr std::chrono::seconds patience{1};

    std::size_t look(std::size_t waiting)
    {
        if (waiting == 0 || waiting < d_waiting)
            d_moved = Clock::now();
        return d_waiting = waiting;
    }

    bool stuck() const { return Clock::now() - d_moved > patience; }

    std::size_t d_waiting = 0;
    std::size_t d_dropped = 0;
    Clock::time_point d_moved = Clock::now();
};

/// Makes room for one more message at each listener of a port. A `patient` sender has no radio
/// behind it, and waits as long as it takes. Returns false if the flowgraph is being stopped.
inline bool wait_for_room(gr::basic_block& sender, const pmt::pmt_t& port, bool patient)
{
    // Each block sends from a thread of its own.
    thread_local std::map<std::pair<long, pmt::pmt_t>, ListenerWatch> watches;
    for (auto rest = sender.message_subscribers(port); pmt::is_pair(rest); rest = pmt::cdr(rest))
        if (const auto listener = std::dynamic_pointer_cast<gr::block>(
                global_block_registry.block_lookup(pmt::caar(rest))))
            watches[{listener->unique_id(), pmt::cdar(rest)}].make_room(*listener, pmt::cdar(rest),
                                                                        patient);
    return !boost::this_thread::interruption_requested();
}

/// Sends a message, waiting first if its listeners are far behind.
inline void publish(gr::basic_block& sender, const pmt::pmt_t& port, const pmt::pmt_t& message)
{
    wait_for_room(sender, port, false);
    sender.message_port_pub(port, message);
}

} // namespace gr::leolink

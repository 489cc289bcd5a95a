#pragma once

#include <gnuradio/block.h>

namespace gr::leolink {

/// The scheduler's side of a block that takes messages on the port `in` and has no streams.
///
/// A message that `take` rejects is logged and costs only itself. When the block upstream ends,
/// `finish` runs before the blocks downstream are told.
class message_block : virtual public gr::block {
protected:
    message_block()
    {
        const pmt::pmt_t in = pmt::mp("in");
        message_port_register_in(in);
        set_msg_handler(in, [this](const pmt::pmt_t& message) { offer(message); });
        set_msg_handler(pmt::mp("system"), [this, in](const pmt::pmt_t& message) {
            // The scheduler may handle "done" ahead of messages that were sent before it.
            while (const auto earlier = delete_head_nowait(in))
                offer(earlier);
            finish();
            renew();
            system_handler(message);
        });
    }

    virtual void take(const pmt::pmt_t& message) = 0;
    virtual void finish() {}

    /// Gets ready for another run of the flowgraph.
    virtual void renew() = 0;

private:
    void offer(const pmt::pmt_t& message)
    {
        try {
            take(message);
        } catch (const std::logic_error& error) { // PMT's errors are of this kind too
            d_logger->warn("a message is passed over: {}", error.what());
        }
    }
};

} // namespace gr::leolink

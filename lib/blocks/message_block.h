#pragma once

#include <gnuradio/leolink/fallible_block.h>

#include <mutex>

namespace gr::leolink {

/// The scheduler's side of a block that takes messages on the port `in` and has no streams.
///
/// A message that `take` rejects is logged and costs only itself. When the block upstream ends,
/// `finish` runs before the blocks downstream are told. If `take` fails in another way, `finish`
/// runs at once, and the rest of the input is dropped.
class message_block : virtual public fallible_block {
public:
    bool start() override
    {
        const std::scoped_lock guard(d_error_lock);
        d_error.clear();
        return true;
    }

    std::string error() const override
    {
        const std::scoped_lock guard(d_error_lock);
        return d_error;
    }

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
            if (error().empty())
                take(message);
        } catch (const std::logic_error& failure) { // PMT's errors are of this kind too
            d_logger->warn("a message is passed over: {}", failure.what());
        } catch (const std::exception& failure) {
            d_logger->error("it ends before its input does: {}", failure.what());
            finish();
            const std::scoped_lock guard(d_error_lock);
            d_error = failure.what();
        }
    }

    mutable std::mutex d_error_lock;
    std::string d_error;
};

} // namespace gr::leolink

#include "kernel_block.h"

#include "metadata.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <cstring>
#include <limits>

namespace gr::leolink {

kernel_block::kernel_block(bool copy_tags) : d_copy_tags(copy_tags)
{
    set_tag_propagation_policy(TPP_DONT);
}

bool kernel_block::start()
{
    if (nitems_read(0) > 0) // the flowgraph was only unlocked
        return true;
    if (std::exchange(d_ended, false)) {
        const std::scoped_lock guard(d_setlock, d_error_lock);
        renew();
        d_queues.clear();
        d_error.clear();
        d_fed = 0;
    }
    d_origin = d_fed;
    d_held = 0;
    return true;
}

std::string kernel_block::error() const
{
    const std::scoped_lock guard(d_error_lock);
    return d_error;
}

void kernel_block::forecast(int /*noutput_items*/, gr_vector_int& required)
{
    const bool has_work = queued() || d_ended || input_ends_within(std::numeric_limits<int>::max());
    required[0] = has_work ? 0 : d_held + 1;
}

int kernel_block::general_work(int noutput_items, gr_vector_int& ninput_items,
                               gr_vector_const_void_star& input_items,
                               gr_vector_void_star& output_items)
{
    d_queues.resize(output_items.size());
    if (!queued() && !d_ended)
        take(static_cast<const char*>(input_items[0]), ninput_items[0]);
    if (d_ended && !queued())
        return WORK_DONE;

    for (std::size_t port = 0; port < d_queues.size(); ++port) {
        Queue& queue = d_queues[port];
        const std::size_t item = output_signature()->sizeof_stream_item(port);
        const std::size_t bytes = std::min(noutput_items * item, queue.bytes.size() - queue.sent);
        std::copy_n(queue.bytes.data() + queue.sent, bytes, static_cast<char*>(output_items[port]));
        produce(port, bytes / item);
        queue.sent += bytes;
        if (queue.sent == queue.bytes.size()) {
            queue.bytes.clear();
            queue.sent = 0;
        }
    }
    return WORK_CALLED_PRODUCE;
}

void kernel_block::take(const char* items, int available)
{
    const bool last = input_ends_within(available);
    if (available > d_held) {
        read_tags(nitems_read(0) + d_held, nitems_read(0) + available);
        const int count = available - d_held;
        attempt([&] { feed(items + d_held * input_signature()->sizeof_stream_item(0), count); });
        d_fed += count;
        consume(0, available - 1);
        d_held = 1;
    }
    if (last || d_ended) {
        attempt([&] { finish(); });
        d_ended = true;
    }
    deliver();
}

void kernel_block::attempt(const std::function<void()>& work)
{
    try {
        const std::scoped_lock guard(d_setlock);
        work();
    } catch (const std::exception& failure) {
        const std::scoped_lock guard(d_error_lock);
        if (!std::exchange(d_ended, true)) {
            d_error = failure.what();
            d_logger->error("it ends before its input does: {}", d_error);
        }
    }
}

void kernel_block::read_tags(std::uint64_t from, std::uint64_t to)
{
    static const pmt::pmt_t rx_time = pmt::mp("rx_time"), rx_rate = pmt::mp("rx_rate");
    std::vector<tag_t> tags;
    get_tags_in_range(tags, 0, from, to);
    for (tag_t tag : tags) {
        const bool from_radio = std::any_of(tags.begin(), tags.end(), [&](const tag_t& other) {
            return other.offset == tag.offset && pmt::eq(other.key, rx_rate);
        });
        for (std::size_t port = 0; d_copy_tags && port < d_queues.size(); ++port)
            add_item_tag(port, tag);
        tag.offset += d_origin;
        note(tag);
        if (!pmt::eq(tag.key, rx_time))
            continue;
        const auto time = from_rx_time(tag.value);
        const std::string warning = time ? clock().stamp(tag.offset, *time, from_radio)
                                         : "an rx_time tag is not (seconds, fraction): ignored";
        if (!warning.empty())
            d_logger->warn("{}", warning);
    }
}

bool kernel_block::input_ends_within(int count) const
{
    const auto reader = detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() <= count;
}

bool kernel_block::connected(int port) const { return port < static_cast<int>(d_queues.size()); }

bool kernel_block::queued() const
{
    return std::any_of(d_queues.begin(), d_queues.end(), [](auto& q) { return !q.bytes.empty(); });
}

void kernel_block::emit_bytes(int port, const char* bytes, std::size_t count)
{
    if (connected(port))
        d_queues[port].bytes.insert(d_queues[port].bytes.end(), bytes, bytes + count);
}

} // namespace gr::leolink

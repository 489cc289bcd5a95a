#pragma once

#include "dsp/sample_clock.h"
#include "renewable.h"

#include <gnuradio/leolink/fallible_block.h>

#include <mutex>
#include <utility>

namespace gr::leolink {

/// The scheduler's side of a block with one input stream whose kernel keeps its own history.
///
/// The derived block is handed each input item once and is told when the input ends. What it
/// emits is queued until there is room. GNU Radio does not call a block whose input is empty and
/// finished, so the last item seen stays unconsumed until then: that earns the final call.
///
/// A block that has ended begins anew when its flowgraph runs again. One that was only stopped
/// goes on where it was. Setters take `d_setlock`, which is held around feed() and finish().
class kernel_block : virtual public fallible_block {
public:
    bool start() override;
    std::string error() const override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    /// With `copy_tags`, input tags go to the same index on every output.
    explicit kernel_block(bool copy_tags);

    /// The kernel's clock, which is given the `rx_time` tags ahead of their items.
    virtual dsp::SampleClock& clock() = 0;
    virtual void feed(const void* items, int count) = 0;
    virtual void finish() = 0;
    virtual void renew() = 0;

    /// Sends on what feed() and finish() have gathered, even if they threw.
    virtual void deliver() = 0;

    /// A tag of the input, whose offset counts the items that the kernel has been fed.
    virtual void note(const tag_t& /*tag*/) {}

    /// The kernel's index of the item that the scheduler calls 0.
    std::uint64_t origin() const { return d_origin; }

    bool connected(int port) const;

    /// Queues items for an output, or drops them if it is not connected.
    template <class T>
    void emit(int port, const std::vector<T>& items)
    {
        emit_bytes(port, reinterpret_cast<const char*>(items.data()), items.size() * sizeof(T));
    }

    /// Queues one float from each record.
    template <class T, class Field>
    void emit(int port, const std::vector<T>& records, Field field)
    {
        if (!connected(port))
            return;
        std::vector<float> values;
        values.reserve(records.size());
        for (const T& record : records)
            values.push_back(static_cast<float>(std::invoke(field, record)));
        emit(port, values);
    }

private:
    struct Queue {
        std::vector<char> bytes;
        std::size_t sent = 0;
    };

    void emit_bytes(int port, const char* bytes, std::size_t count);
    bool queued() const;
    bool input_ends_within(int count) const;
    void take(const char* items, int available);
    void attempt(const std::function<void()>& work);
    void read_tags(std::uint64_t from, std::uint64_t to);

    bool d_copy_tags;
    std::vector<Queue> d_queues;
    int d_held = 0; ///< 1 while the first input item has been fed already
    bool d_ended = false;
    std::uint64_t d_fed = 0, d_origin = 0;
    mutable std::mutex d_error_lock;
    std::string d_error;
};

} // namespace gr::leolink

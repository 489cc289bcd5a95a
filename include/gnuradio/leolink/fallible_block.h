#pragma once

#include <gnuradio/block.h>
#include <gnuradio/leolink/api.h>

#include <string>

namespace gr::leolink {

/*!
 * \brief A block that can fail on the way, as when its satellite's elements run out.
 *
 * It then delivers what it has, logs an error and ends. GNU Radio's `wait()` returns as it does
 * at the end of the input, so a program tells the two apart by `error()`.
 */
class LEOLINK_API fallible_block : virtual public gr::block {
public:
    /// Why the last run ended before its input did. Empty if it did not.
    virtual std::string error() const = 0;
};

} // namespace gr::leolink

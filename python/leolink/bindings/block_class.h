#pragma once

#include "common.h"

#include <gnuradio/leolink/fallible_block.h>

/// A setter waits for the block's work, which may be waiting to call Python for its path.
using Unlocked = py::call_guard<py::gil_scoped_release>;

/// Declares a block to Python. `Bases` are those between it and gr::block.
template <class Block, class... Bases>
auto block_class(py::module& m, const char* name)
{
    py::class_<Block, Bases..., gr::block, gr::basic_block, typename Block::sptr> declared(m, name);
    if constexpr (std::is_base_of_v<gr::leolink::fallible_block, Block>)
        declared.def("error", [](const Block& self) { return self.error(); });
    else // nothing can end it early
        declared.def("error", [](const Block& /*self*/) { return ""; });
    return declared;
}

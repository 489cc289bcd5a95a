#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_leolink_EXPORTS
#define LEOLINK_API __GR_ATTR_EXPORT
#else
#define LEOLINK_API __GR_ATTR_IMPORT
#endif

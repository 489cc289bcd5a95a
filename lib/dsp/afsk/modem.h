#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/afsk_settings.h>

namespace gr::leolink::dsp {

inline double spacing_hz(const Modem& modem) { return std::abs(modem.space_hz - modem.mark_hz); }
inline double centre_hz(const Modem& modem) { return (modem.mark_hz + modem.space_hz) / 2; }
inline double modulation_index(const Modem& modem) { return spacing_hz(modem) / modem.baud; }

inline void check_modem(Signal signal, const Modem& modem)
{
    checked("baud", modem.baud, 200, is_direct(signal) ? 38'400 : 4800);
    if (is_direct(signal))
        return;
    checked("mark_hz", modem.mark_hz, 100, 10'000);
    checked("space_hz", modem.space_hz, 100, 10'000);
    checked("the spacing of mark_hz and space_hz", spacing_hz(modem), 0.4 * modem.baud,
            1.3 * modem.baud);
}

} // namespace gr::leolink::dsp

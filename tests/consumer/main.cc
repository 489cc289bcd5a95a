// Sends a frame through the modulator and the receiver, and prints what arrives.

#include <gnuradio/blocks/message_debug.h>
#include <gnuradio/leolink/ax25_modulator.h>
#include <gnuradio/leolink/ax25_receiver.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    gr::leolink::ModulatorSettings sending;
    gr::leolink::ReceiverSettings receiving;
    sending.sample_rate = receiving.sample_rate = 48'000;
    const auto modulator = gr::leolink::ax25_modulator::make(sending);
    const auto receiver = gr::leolink::ax25_receiver::make(receiving);
    const auto frames = gr::blocks::message_debug::make();

    const auto top = gr::make_top_block("consumer");
    top->connect(modulator, 0, receiver, 0);
    top->msg_connect(receiver, "frames", frames, "store");

    const std::string text = "a frame from C++";
    const std::vector<std::uint8_t> frame(text.begin(), text.end());
    modulator->_post(pmt::mp("frames"),
                     pmt::cons(pmt::PMT_NIL, pmt::init_u8vector(frame.size(), frame)));
    modulator->_post(pmt::mp("system"), pmt::cons(pmt::mp("done"), pmt::from_long(1)));
    top->run();

    for (const std::uint8_t byte : pmt::u8vector_elements(pmt::cdr(frames->get_message(0))))
        std::cout << byte;
}

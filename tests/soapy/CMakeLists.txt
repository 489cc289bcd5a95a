find_package(SoapySDR REQUIRED CONFIG)
add_library(replay-radio MODULE replay.cc)
target_link_libraries(replay-radio PRIVATE SoapySDR)

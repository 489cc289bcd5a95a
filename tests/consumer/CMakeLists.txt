# Another project, which uses the installed library.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES CXX C)

find_package(gnuradio-leolink REQUIRED)
find_package(Gnuradio REQUIRED COMPONENTS blocks)
add_executable(consumer main.cc)
target_link_libraries(consumer gnuradio::gnuradio-leolink gnuradio::gnuradio-blocks)

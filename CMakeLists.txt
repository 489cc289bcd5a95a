cmake_minimum_required(VERSION 3.20)
project(gr-leolink VERSION 0.1.0 LANGUAGES CXX C)

option(LEOLINK_WERROR "Treat compiler warnings as errors" OFF)
option(LEOLINK_TESTS "Build the C++ kernel tests and the test radio" OFF)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

# GNU Radio's configuration names the Python that it was built for; pybind11 must come after it.
find_package(Gnuradio 3.10 REQUIRED)
find_package(pybind11 REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
find_library(fftw fftw3f REQUIRED)
find_library(fec fec REQUIRED)
find_library(fftw_threads fftw3f_threads REQUIRED)

if(SKBUILD) # A wheel keeps everything inside the Python package.
    set(GR_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/leolink/lib)
    set(blocks_dir gnuradio/leolink/grc)
endif()
include(GNUInstallDirs)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${LEOLINK_WERROR}>:-Werror>)
# GCC notes on ARM64 that it passes some types differently from GCC 9, which concerns nobody here.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-psabi>)

add_subdirectory(lib)
add_subdirectory(python)
if(LEOLINK_TESTS)
    enable_testing()
    add_subdirectory(tests/kernels)
    add_subdirectory(tests/soapy)
endif()

if(NOT SKBUILD)
    set(blocks_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
    install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/gr-leolink)
    install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
    install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
    install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
    include(cmake/Package.cmake)
endif()
install(DIRECTORY grc/ DESTINATION ${blocks_dir})

find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB test_sources CONFIGURE_DEPENDS *.cc)
add_executable(kernel-tests ${test_sources})
target_link_libraries(kernel-tests PRIVATE leolink-dsp Boost::unit_test_framework)
target_compile_options(kernel-tests PRIVATE -O1)
add_test(NAME kernels COMMAND kernel-tests)

find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB test_sources CONFIGURE_DEPENDS *.cc)
add_executable(kernel-tests ${test_sources})
target_link_libraries(kernel-tests PRIVATE leolink-dsp-sanitized Boost::unit_test_framework)
add_test(NAME kernels COMMAND kernel-tests)
# The leak check needs ptrace, which many containers forbid.
set_tests_properties(kernels PROPERTIES ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)

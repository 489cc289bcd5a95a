file(GLOB_RECURSE kernel_sources CONFIGURE_DEPENDS dsp/*.cc)
function(add_kernels name)
    add_library(${name} STATIC ${kernel_sources})
    target_include_directories(${name} PUBLIC . ${PROJECT_SOURCE_DIR}/include)
    target_link_libraries(${name} PUBLIC Eigen3::Eigen ${fftw_threads} ${fftw} ${fec})
    # These let loops vectorise and, unlike -ffast-math, keep the tests for NaN working.
    target_compile_options(${name} PUBLIC
        -fopenmp-simd -fno-math-errno -fno-trapping-math
        $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range -ffp-contract=fast>)
endfunction()
add_kernels(leolink-dsp)

if(LEOLINK_TESTS)
    add_kernels(leolink-dsp-sanitized)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    # The sanitizers make GCC see uninitialised values that are not there.
    target_compile_options(leolink-dsp-sanitized PUBLIC
        ${sanitizers} -Og -g1 -UNDEBUG $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
    target_compile_definitions(leolink-dsp-sanitized PUBLIC _GLIBCXX_ASSERTIONS)
    target_link_options(leolink-dsp-sanitized PUBLIC ${sanitizers})
    set_target_properties(leolink-dsp-sanitized PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-leolink SHARED ${block_sources})
target_include_directories(gnuradio-leolink PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-leolink PUBLIC gnuradio::gnuradio-runtime PRIVATE leolink-dsp)
target_compile_features(gnuradio-leolink PUBLIC cxx_std_17)

if(SKBUILD) # A wheel can hold no links, so there the library has no version.
    install(TARGETS gnuradio-leolink)
    return()
endif()
set_target_properties(gnuradio-leolink PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS gnuradio-leolink EXPORT gnuradio-leolink)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-leolink)
install(EXPORT gnuradio-leolink NAMESPACE gnuradio:: FILE gnuradio-leolinkTargets.cmake
        DESTINATION ${package_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-leolinkConfig.cmake DESTINATION ${package_dir})

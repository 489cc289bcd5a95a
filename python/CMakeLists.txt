# The build tree holds an importable gnuradio/leolink: links to the sources beside the compiled
# bindings, so that a change to Python code needs no build.
set(built ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/leolink)
set(installed ${GR_PYTHON_DIR}/gnuradio/leolink)

file(MAKE_DIRECTORY ${built}/bindings)
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/leolink
     leolink/*.py leolink/*/__init__.py)
foreach(entry ${entries})
    if(NOT entry MATCHES "^bindings/")
        string(REGEX REPLACE "/.*" "" entry ${entry})
    endif()
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/leolink/${entry} ${built}/${entry} SYMBOLIC)
endforeach()

# Where Python may not keep its byte code, each command would compile it again.
file(GLOB_RECURSE modules CONFIGURE_DEPENDS leolink/*.py)
add_custom_command(OUTPUT bytecode.stamp DEPENDS ${modules}
    COMMAND ${PYTHON_EXECUTABLE} -m compileall -qq ${built} ${CMAKE_CURRENT_SOURCE_DIR}/leolink || true
    COMMAND ${CMAKE_COMMAND} -E touch bytecode.stamp)
add_custom_target(bytecode ALL DEPENDS bytecode.stamp)

# One extension module for each subject.
file(RELATIVE_PATH to_library /${installed}/bindings /${CMAKE_INSTALL_LIBDIR})
file(GLOB binding_sources CONFIGURE_DEPENDS leolink/bindings/*.cc)
foreach(source ${binding_sources})
    get_filename_component(subject ${source} NAME_WE)
    pybind11_add_module(bindings-${subject} NO_EXTRAS ${source})
    target_link_libraries(bindings-${subject} PRIVATE gnuradio-leolink leolink-dsp)
    target_compile_options(bindings-${subject} PRIVATE -O1) # glue: build time matters more
    set_target_properties(bindings-${subject} PROPERTIES
        OUTPUT_NAME ${subject}
        LIBRARY_OUTPUT_DIRECTORY ${built}/bindings
        INSTALL_RPATH "$ORIGIN/${to_library}")
    install(TARGETS bindings-${subject} DESTINATION ${installed}/bindings)
endforeach()
target_compile_options(bindings-table PRIVATE -O3) # its loops read and write every cell
install(DIRECTORY leolink/ DESTINATION ${installed}
        FILES_MATCHING PATTERN *.py PATTERN *.pyi PATTERN *.tle
        PATTERN __pycache__ EXCLUDE)

# The command finds the package from where it stands, in the build tree and under any prefix.
set(PACKAGE_FROM_COMMAND ../python)
configure_file(${PROJECT_SOURCE_DIR}/apps/leolink ${PROJECT_BINARY_DIR}/bin/leolink @ONLY)
file(RELATIVE_PATH PACKAGE_FROM_COMMAND /${CMAKE_INSTALL_BINDIR} /${GR_PYTHON_DIR})
configure_file(${PROJECT_SOURCE_DIR}/apps/leolink ${CMAKE_CURRENT_BINARY_DIR}/leolink @ONLY)
if(NOT SKBUILD) # pip makes its own
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/leolink TYPE BIN)
endif()

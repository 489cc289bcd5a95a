# The Debian package that tools/deb builds.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-leolink maintainers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "GNU Radio blocks for low-orbit satellite links")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "An AX.25 receiver, an SGP4 channel emulator, and estimators of phase, Doppler and time.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

file(STRINGS ${PROJECT_SOURCE_DIR}/tools/packages/run.txt needs REGEX "^(gnuradio |python3-)")
list(TRANSFORM needs REPLACE " .*" "")
list(JOIN needs ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed, soapysdr-module-all")
include(CPack)

# For find_package(gnuradio-loam), which gives the target gnuradio::gnuradio-loam.
include(CMakeFindDependencyMacro)

if(NOT TARGET gnuradio::gnuradio-runtime)
    # A C++ program needs no Python, and GNU Radio's search for it fails under recent policies.
    set(ENABLE_PYTHON OFF CACHE BOOL "Used by GNU Radio's package file")
    find_dependency(Gnuradio 3.10)
endif()
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-loamTargets.cmake)

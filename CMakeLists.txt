cmake_minimum_required(VERSION 3.20...3.31)
project(gr-loam VERSION 1.0.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)
include(GNUInstallDirs)

include(cmake/FindGnuradioPython.cmake)
# GNU Radio's own Python and test set-up would search again, and differently.
set(ENABLE_PYTHON OFF)
set(ENABLE_TESTING OFF CACHE BOOL "Used by GNU Radio's package file")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital fec)

add_subdirectory(lib)
add_subdirectory(python)

install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY apps/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/loam)

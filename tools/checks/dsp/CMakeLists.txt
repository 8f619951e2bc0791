# lib/dsp and its check, without GNU Radio or Python, so that it cross-builds.
cmake_minimum_required(VERSION 3.20...3.31)
project(loam-dsp-check LANGUAGES CXX)

add_compile_options(-Wall -Wextra)
add_subdirectory(../../../lib/dsp dsp)
add_executable(check_dsp check_dsp.cc)
target_link_libraries(check_dsp PRIVATE loam-dsp)

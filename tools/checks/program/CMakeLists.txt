# A separate project that uses an installed gr-loam.
cmake_minimum_required(VERSION 3.20...3.31)
project(loopback LANGUAGES CXX)

find_package(gnuradio-loam 1.0 REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)

add_executable(loopback loopback.cc)
target_link_libraries(loopback PRIVATE gnuradio::gnuradio-loam gnuradio::gnuradio-blocks)

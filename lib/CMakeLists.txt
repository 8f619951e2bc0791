add_subdirectory(dsp)

# GNU Radio has it already, but its package does not say where.
find_library(FFTW_FLOAT fftw3f REQUIRED HINTS ${gnuradio_prefix}/lib)

file(GLOB_RECURSE modem CONFIGURE_DEPENDS fec/*.cc waveforms/*.cc link/*.cc baseband/*.cc text/*.cc)
file(GLOB_RECURSE blocks CONFIGURE_DEPENDS blocks/*.cc)
add_library(gnuradio-loam SHARED ${modem} ${blocks})
loam_batch(gnuradio-loam modem ${modem})
loam_batch(gnuradio-loam blocks ${blocks})
add_library(gnuradio::gnuradio-loam ALIAS gnuradio-loam)
if(NOT SKBUILD) # a wheel cannot hold the links between versioned names
    set_target_properties(gnuradio-loam PROPERTIES VERSION ${PROJECT_VERSION}
                                                   SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
target_compile_features(gnuradio-loam PUBLIC cxx_std_17)
target_include_directories(gnuradio-loam PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(
    gnuradio-loam
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:loam-dsp> ${CMAKE_DL_LIBS} gnuradio::gnuradio-fec gnuradio::gnuradio-digital
            gnuradio::gnuradio-fft ${FFTW_FLOAT})

install(TARGETS gnuradio-loam EXPORT gnuradio-loamTargets LIBRARY)

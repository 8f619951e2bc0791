# The build tree's package links to the sources, so that an edit needs no rebuild.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/loam)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/loam loam/*.py loam/[a-z]*)
list(REMOVE_ITEM entries bindings)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/loam/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
file(GLOB links ${package}/*)
foreach(link IN LISTS links)
    if(NOT EXISTS ${link}) # its source is gone
        file(REMOVE ${link})
    endif()
endforeach()
# Without this, a gr-loam installed inside GNU Radio's own package would hide the build.
file(WRITE ${package}/../__init__.py
     "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")

file(GLOB sources CONFIGURE_DEPENDS loam/bindings/*.cc)
Python_add_library(_native MODULE WITH_SOABI ${sources})
target_link_libraries(_native PRIVATE gnuradio-loam pybind11::headers)
target_compile_definitions(_native PRIVATE LOAM_VERSION="${PROJECT_VERSION}")
# Bindings do no per-sample work, and most of their build time goes on pybind11's headers.
target_compile_options(_native PRIVATE -O1)
set_target_properties(
    _native
    PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
               CXX_VISIBILITY_PRESET hidden)
loam_batch(_native bindings ${sources})

# Stubs for editors and mypy. Writing them takes an import, which a cross-build cannot do.
if(NOT CMAKE_CROSSCOMPILING AND NOT CMAKE_CXX_FLAGS MATCHES sanitize)
    set(stubs ${package}/__init__.pyi ${package}/_native.pyi ${package}/py.typed)
    add_custom_command(
        OUTPUT ${stubs}
        COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/tools/stubs.py ${package}
        DEPENDS _native loam/__init__.py ${PROJECT_SOURCE_DIR}/tools/stubs.py)
    add_custom_target(stubs ALL DEPENDS ${stubs})
endif()

# Where the package goes. -DGR_PYTHON_DIR overrides it, as for any module.
set(version python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
if(GR_PYTHON_DIR)
    set(site ${GR_PYTHON_DIR})
elseif(CMAKE_INSTALL_PREFIX STREQUAL gnuradio_prefix)
    file(RELATIVE_PATH site ${gnuradio_prefix} ${gnuradio_site})
elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr/local" AND gnuradio_site MATCHES "dist-packages$")
    set(site lib/${version}/dist-packages) # Debian's name for it
else()
    set(site lib/${version}/site-packages)
endif()

# Relative paths let the installed files find each other under any prefix, with no ldconfig.
cmake_path(ABSOLUTE_PATH site BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE full_site)
if(SKBUILD)
    set(package_to_lib .)
    set(interpreter python) # pip puts the path in its place
    set(bin_to_site "")
else()
    file(RELATIVE_PATH package_to_lib ${full_site}/gnuradio/loam ${CMAKE_INSTALL_FULL_LIBDIR})
    set(interpreter ${Python_EXECUTABLE})
    file(RELATIVE_PATH bin_to_site ${CMAKE_INSTALL_FULL_BINDIR} ${full_site})
endif()
set_target_properties(_native PROPERTIES INSTALL_RPATH $ORIGIN/${package_to_lib})
configure_file(loam.in loam @ONLY)

install(TARGETS _native LIBRARY DESTINATION ${site}/gnuradio/loam)
install(
    DIRECTORY loam
    DESTINATION ${site}/gnuradio
    PATTERN bindings EXCLUDE
    PATTERN __pycache__ EXCLUDE)
install(FILES ${stubs} DESTINATION ${site}/gnuradio/loam)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/loam TYPE BIN)

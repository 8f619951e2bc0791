# The build tree's package links to the sources, so that an edit needs no rebuild.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/loam)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/loam loam/*.py loam/[a-z]*)
list(REMOVE_ITEM entries bindings)
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/loam/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS loam/bindings/*.cc)
Python_add_library(_native MODULE WITH_SOABI ${sources})
target_link_libraries(_native PRIVATE gnuradio-loam pybind11::headers)
target_compile_definitions(_native PRIVATE LOAM_VERSION="${PROJECT_VERSION}")
# Bindings do no per-sample work, and most of their build time goes on pybind11's headers.
target_compile_options(_native PRIVATE -O1)
option(LOAM_UNITY_BUILD "Compile the bindings in a few large units" ON)
set_target_properties(
    _native
    PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
               CXX_VISIBILITY_PRESET hidden
               UNITY_BUILD ${LOAM_UNITY_BUILD}
               UNITY_BUILD_BATCH_SIZE 12)

# Debian's Python looks in dist-packages, and /usr has no version in that path.
set(version python${Python_VERSION_MAJOR}.${Python_VERSION_MINOR})
if(NOT Python_SITELIB MATCHES "dist-packages")
    set(site lib/${version}/site-packages)
elseif(CMAKE_INSTALL_PREFIX STREQUAL "/usr")
    set(site lib/python3/dist-packages)
else()
    set(site lib/${version}/dist-packages)
endif()
set(GR_PYTHON_DIR ${site} CACHE STRING "Where Python packages go, below the prefix")

# Relative paths let the installed files find each other under any prefix, with no ldconfig.
cmake_path(ABSOLUTE_PATH GR_PYTHON_DIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE site)
file(RELATIVE_PATH package_to_lib ${site}/gnuradio/loam ${CMAKE_INSTALL_FULL_LIBDIR})
file(RELATIVE_PATH bin_to_site ${CMAKE_INSTALL_FULL_BINDIR} ${site})
set_target_properties(_native PROPERTIES INSTALL_RPATH $ORIGIN/${package_to_lib})
configure_file(loam.in loam @ONLY)

install(TARGETS _native LIBRARY DESTINATION ${GR_PYTHON_DIR}/gnuradio/loam)
install(
    DIRECTORY loam
    DESTINATION ${GR_PYTHON_DIR}/gnuradio
    PATTERN bindings EXCLUDE
    PATTERN __pycache__ EXCLUDE)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/loam TYPE BIN)

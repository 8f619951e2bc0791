# Finds the Python that has GNU Radio, and the pybind11 that GNU Radio was built with.
execute_process(
    COMMAND ${PROJECT_SOURCE_DIR}/tools/find-python ${Python_EXECUTABLE}
    OUTPUT_VARIABLE found
    OUTPUT_STRIP_TRAILING_WHITESPACE
    ERROR_VARIABLE complaint)
if(NOT found)
    message(FATAL_ERROR "${complaint}")
endif()
set(Python_EXECUTABLE ${found} CACHE FILEPATH "The Python that has GNU Radio" FORCE)
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

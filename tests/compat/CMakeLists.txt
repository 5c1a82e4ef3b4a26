# Holds the present build to one release. `./dev compat` configures this as a project of its own.
cmake_minimum_required(VERSION 3.21)
project(hybmap_compat C CXX)
set(RELEASE "" CACHE STRING "The release's number")
set(RELEASE_SOURCE "" CACHE PATH "The release's source tree")
set(PRESENT_BUILD "" CACHE PATH "The present command, shared library and Python package, with debug information")

set(HYBMAP_COMMAND ON CACHE BOOL "")
add_subdirectory(${RELEASE_SOURCE} release)

enable_testing()
find_program(HYBMAP_PYTHON python3 HINTS /usr/bin REQUIRED)
set(environment PYTHONPATH=${PROJECT_SOURCE_DIR}/../command:${PRESENT_BUILD}/python HYBMAP_BUILD=${PRESENT_BUILD}
                HYBMAP_RELEASE=${RELEASE} HYBMAP_RELEASE_SOURCE=${RELEASE_SOURCE}
                HYBMAP_RELEASE_BUILD=${PROJECT_BINARY_DIR}/release)

function(add_python_test name)
  add_test(NAME ${name} COMMAND ${HYBMAP_PYTHON} -B -m ${ARGN} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}")
endfunction()

foreach(name files abi examples)
  add_python_test(${name} unittest test_${name})
endforeach()

if(RELEASE VERSION_GREATER_EQUAL 1.1)
  add_python_test(python_examples pytest -q -p no:cacheprovider ../python/test_examples.py)
endif()

if(RELEASE VERSION_GREATER_EQUAL 1.2)
  foreach(side release present)
    add_executable(sdsl_${side} sdsl_files.cpp)
    target_link_libraries(sdsl_${side} PRIVATE sdsl divsufsort divsufsort64)
  endforeach()
  target_link_libraries(sdsl_release PRIVATE hybmap::hybmap)
  target_include_directories(sdsl_present PRIVATE ${PROJECT_SOURCE_DIR}/../../include)
  target_link_libraries(sdsl_present PRIVATE ${PRESENT_BUILD}/libhybmap.so)
  add_test(NAME sdsl_files COMMAND sh -c "./sdsl_release store old.sdsl && ./sdsl_present check old.sdsl && \
                                          ./sdsl_present store new.sdsl && ./sdsl_release check new.sdsl")
endif()

# Holds the present build to one release. `./dev compat` configures this as a project of its own.
cmake_minimum_required(VERSION 3.21)
project(hybmap_compat C CXX)
set(RELEASE "" CACHE STRING "The release's number")
set(RELEASE_SOURCE "" CACHE PATH "The release's source tree")
set(PRESENT_BUILD "" CACHE PATH "The present command, shared library and Python package, with debug information")

# With no path to a library inside the programs, LD_LIBRARY_PATH alone says which one they get.
set(CMAKE_SKIP_RPATH ON)
set(HYBMAP_COMMAND ON CACHE BOOL "")
add_subdirectory(${RELEASE_SOURCE} release)
set(release_build ${PROJECT_BINARY_DIR}/release)

enable_testing()
find_package(Threads REQUIRED)
find_program(HYBMAP_PYTHON python3 HINTS /usr/bin REQUIRED)
set(on_present_library LD_LIBRARY_PATH=${PRESENT_BUILD} LD_BIND_NOW=1)

# Any further arguments are the test's environment.
function(add_python_test name directory module)
  add_test(NAME ${name} COMMAND ${HYBMAP_PYTHON} -B -m unittest ${module} WORKING_DIRECTORY ${directory})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${ARGN}")
endfunction()

# A program as its author would have built it: with the release's headers and shared library.
function(add_release_program name)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} PRIVATE ${RELEASE_SOURCE})
  target_compile_definitions(${name} PRIVATE _GNU_SOURCE _FILE_OFFSET_BITS=64)
  target_link_libraries(${name} PRIVATE hybmap::hybmap)
endfunction()

# ---- Which of its tests use only what it made public ----

set(support oracle stores suite)
set(library_suites interface queries writer combine text threads)
set(command_suites commands catalog_commands text_input binary_formats)
set(python_suites)
if(RELEASE VERSION_GREATER_EQUAL 1.1)
  list(APPEND support sets served)
  list(APPEND library_suites evaluate)
  list(APPEND command_suites ambiguous_input groups expressions search_commands)
  list(APPEND python_suites examples bitvectors texts catalogs)
else()
  list(APPEND library_suites damage)
endif()

# ---- Its files, and its binary interface ----

foreach(name files abi)
  add_python_test(${name} ${PROJECT_SOURCE_DIR} test_${name} PYTHONPATH=${PROJECT_SOURCE_DIR}/../command
                  HYBMAP_BUILD=${PRESENT_BUILD} HYBMAP_RELEASE_BUILD=${release_build}
                  HYBMAP_RELEASE_SOURCE=${RELEASE_SOURCE} HYBMAP_RELEASE=${RELEASE})
endforeach()

# ---- Its C suites, on the present library ----

# They get a copy of the library's hidden switches, which then switch nothing.
list(TRANSFORM support REPLACE ".+" "${RELEASE_SOURCE}/tests/support/\\0.c")
foreach(name ${library_suites})
  add_release_program(test_${name} ${RELEASE_SOURCE}/tests/test_${name}.c ${support}
                      ${RELEASE_SOURCE}/format/isa.c ${RELEASE_SOURCE}/format/checksum.c switches.c)
  target_link_libraries(test_${name} PRIVATE cmocka lmdb Threads::Threads)
  add_test(NAME library_${name} COMMAND test_${name})
  set_tests_properties(library_${name} PROPERTIES ENVIRONMENT "${on_present_library}")
endforeach()

# ---- Its command, as one more program on the present library ----

add_release_program(shared_command ${RELEASE_SOURCE}/cli/main.c)
add_dependencies(shared_command hybmap_cli)
target_link_libraries(shared_command PRIVATE $<TARGET_FILE:hybmap_cli> hybmap::hybmap z zstd Threads::Threads)
set_target_properties(shared_command PROPERTIES OUTPUT_NAME hybmap RUNTIME_OUTPUT_DIRECTORY shared)
foreach(name commands catalog_commands)
  add_python_test(library_${name} ${RELEASE_SOURCE}/tests/command test_${name}
                  HYBMAP_BUILD=${PROJECT_BINARY_DIR}/shared ${on_present_library})
endforeach()

# ---- Its command's tests, as scripts that use the present command ----

add_executable(peer ${RELEASE_SOURCE}/tests/command/peer.cpp)
target_compile_features(peer PRIVATE cxx_std_17)
target_link_libraries(peer PRIVATE sdsl roaring)
set_target_properties(peer PROPERTIES RUNTIME_OUTPUT_DIRECTORY present/tests)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/present)
file(CREATE_LINK ${PRESENT_BUILD}/hybmap ${PROJECT_BINARY_DIR}/present/hybmap SYMBOLIC)
foreach(name ${command_suites})
  add_python_test(command_${name} ${RELEASE_SOURCE}/tests/command test_${name}
                  HYBMAP_BUILD=${PROJECT_BINARY_DIR}/present)
endforeach()

# ---- Its Python examples and tests, on the present package ----

foreach(name ${python_suites})
  add_test(NAME python_${name} COMMAND ${HYBMAP_PYTHON} -B -m pytest -q -p no:cacheprovider
                                       ${RELEASE_SOURCE}/tests/python/test_${name}.py)
  set_tests_properties(python_${name} PROPERTIES ENVIRONMENT PYTHONPATH=${PRESENT_BUILD}/python)
endforeach()

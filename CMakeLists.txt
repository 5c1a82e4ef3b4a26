cmake_minimum_required(VERSION 3.21)

file(STRINGS include/hybmap.h version_line REGEX "^#define HYB_VERSION ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(hybmap VERSION ${version} LANGUAGES C
        DESCRIPTION "Compressed bitvectors that are queried straight from a file")

option(HYBMAP_LMDB "Catalogs; archives are read without it" ON)
option(HYBMAP_ZSTD "Packed files" ON)
option(HYBMAP_DIVSUFSORT "Building PLCP and BWT indexes; they are read without it" ON)
option(HYBMAP_COMMAND "Build the hybmap command" ${PROJECT_IS_TOP_LEVEL})
option(HYBMAP_INSTALL "Make install rules" ${PROJECT_IS_TOP_LEVEL})
option(HYBMAP_TESTS "Build the tests (needs cmocka)" OFF)
option(HYBMAP_BENCH "Build the benchmark (needs SDSL and CRoaring)" OFF)
option(HYBMAP_FUZZ "Build the libFuzzer harnesses (needs clang)" OFF)
option(HYBMAP_REPLAY "Build the harnesses as plain programs, without the tests" OFF)
option(HYBMAP_POSIX "Use the plain POSIX fallbacks on Linux too" OFF)
option(HYBMAP_WERROR "Treat warnings as errors" OFF)
set(HYBMAP_PYTHON_INCLUDE "" CACHE PATH "The folder of Python.h, to build the Python package")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)

# The compiler settings of this project's own targets. Nothing here reaches a parent project.
function(hybmap_configure target)
  set_target_properties(${target} PROPERTIES C_STANDARD 11 C_STANDARD_REQUIRED ON)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(${target} PRIVATE _GNU_SOURCE _FILE_OFFSET_BITS=64
                                               $<$<BOOL:${HYBMAP_POSIX}>:HYB_POSIX_ONLY>)
  target_compile_options(${target} PRIVATE -Wall -Wextra $<$<BOOL:${HYBMAP_WERROR}>:-Werror>)
  # Assertions are active in test and fuzz builds, whatever the build type, and in no others.
  target_compile_options(${target} PRIVATE
                         $<IF:$<OR:$<BOOL:${HYBMAP_TESTS}>,$<BOOL:${HYBMAP_FUZZ}>>,-UNDEBUG,-DNDEBUG>)
endfunction()

function(hybmap_configure_strictly target)
  hybmap_configure(${target})
  target_compile_options(${target} PRIVATE -Wconversion -Wshadow -Wmissing-prototypes)
endfunction()

function(hybmap_require_header variable header package)
  find_path(${variable} ${header})
  if(NOT ${variable})
    message(FATAL_ERROR "hybmap needs ${header} (Debian package ${package}). ${ARGN}")
  endif()
endfunction()

# Lets `target` include the header, and sets ${part}_LIBRARIES to the libraries named after the
# package. Each is looked for beside the header first, so that the two are of one release.
function(hybmap_find_part part target header package)
  hybmap_require_header(${part}_INCLUDE ${header} ${package} "Or set -D${part}=OFF.")
  target_include_directories(${target} SYSTEM PRIVATE ${${part}_INCLUDE})
  cmake_path(GET ${part}_INCLUDE PARENT_PATH prefix)
  set(found)
  foreach(name ${ARGN})
    find_library(HYBMAP_LIBRARY_${name} ${name} PATHS ${prefix} NO_DEFAULT_PATH
                 PATH_SUFFIXES lib/${CMAKE_LIBRARY_ARCHITECTURE} lib)
    find_library(HYBMAP_LIBRARY_${name} ${name} REQUIRED)
    cmake_path(GET HYBMAP_LIBRARY_${name} PARENT_PATH folder)
    # One that the linker finds unaided goes by name, so that an installed package can be moved.
    if(folder IN_LIST CMAKE_C_IMPLICIT_LINK_DIRECTORIES AND
       ${part}_INCLUDE IN_LIST CMAKE_C_IMPLICIT_INCLUDE_DIRECTORIES)
      list(APPEND found $<BUILD_INTERFACE:${HYBMAP_LIBRARY_${name}}> $<INSTALL_INTERFACE:${name}>)
    else()
      list(APPEND found ${HYBMAP_LIBRARY_${name}})
      list(APPEND private_flags -L${folder})
    endif()
    list(APPEND private_flags -l${name})
  endforeach()
  set(${part}_LIBRARIES ${found} PARENT_SCOPE)
  set(private_flags ${private_flags} PARENT_SCOPE)
endfunction()

# ---- The library ----

file(GLOB sources CONFIGURE_DEPENDS format/*.c system/*.c util/*.c reader/*.c reader/forms/*.c
     reader/sets/*.c reader/sources/*.c reader/text/*.c writer/*.c writer/text/*.c catalog/*.c table/*.c
     query/*.c)
add_library(hybmap_objects OBJECT ${sources})
hybmap_configure_strictly(hybmap_objects)
set_target_properties(hybmap_objects PROPERTIES POSITION_INDEPENDENT_CODE ON
                                                C_VISIBILITY_PRESET hidden)
# The queries are useless unoptimised, so a parent that names no build type still gets them fast.
target_compile_options(hybmap_objects PRIVATE $<$<CONFIG:>:-O3>)
hybmap_require_header(HYBMAP_XXHASH_INCLUDE xxhash.h libxxhash-dev)
target_include_directories(hybmap_objects SYSTEM PRIVATE ${HYBMAP_XXHASH_INCLUDE})
set(dependencies Threads::Threads ${CMAKE_DL_LIBS})
list(TRANSFORM CMAKE_DL_LIBS PREPEND -l OUTPUT_VARIABLE private_flags) # for pkg-config

# Each optional library has a folder of the sources that call it, and a file absent.c there that
# takes their place and refuses.
macro(hybmap_add_part part folders)
  set(patterns ${folders})
  list(TRANSFORM patterns APPEND /*.c)
  file(GLOB files CONFIGURE_DEPENDS ${patterns})
  if(${part})
    list(FILTER files EXCLUDE REGEX "/absent.c$")
    hybmap_find_part(${part} hybmap_objects ${ARGN})
    list(APPEND dependencies ${${part}_LIBRARIES})
  else()
    list(FILTER files INCLUDE REGEX "/absent.c$")
  endif()
  target_sources(hybmap_objects PRIVATE ${files})
endmacro()

hybmap_add_part(HYBMAP_DIVSUFSORT writer/divsufsort divsufsort64.h libdivsufsort-dev
                divsufsort divsufsort64)
hybmap_add_part(HYBMAP_LMDB catalog/lmdb lmdb.h liblmdb-dev lmdb)
hybmap_add_part(HYBMAP_ZSTD "reader/zstd;writer/zstd" zstd.h libzstd-dev zstd)

# gcc's path splitting would turn the kernels' conditional moves back into branches.
# Alignment keeps their speed from moving with unrelated code.
set(kernel_options $<$<C_COMPILER_ID:GNU>:-fno-split-paths> -falign-functions=64)
if(HYBMAP_FUZZ) # tracing the kernels' comparisons finds nothing, and takes most of the time
  list(APPEND kernel_options -fno-sanitize-coverage=trace-cmp)
endif()

# Only a kernel's own files get its flags, so the library runs on any CPU of the family.
# format/isa.c asks the CPU for each of them.
function(hybmap_add_kernel name)
  file(GLOB files reader/kernels/${name}.c reader/sets/kernels/${name}.c writer/kernels/${name}.c)
  target_sources(hybmap_objects PRIVATE ${files})
  set_source_files_properties(${files} PROPERTIES COMPILE_OPTIONS "${ARGN};${kernel_options}")
endfunction()

# A searcher's two ends are stored one by one, and loading them as a vector would wait for that.
set_source_files_properties(reader/text/backward.c PROPERTIES COMPILE_OPTIONS -fno-tree-slp-vectorize)

include(CheckSymbolExists)
check_symbol_exists(__x86_64__ "" HYBMAP_X86_64)
check_symbol_exists(__AARCH64EL__ "" HYBMAP_ARM64)
hybmap_add_kernel(portable)
if(HYBMAP_X86_64)
  # gcc would clear and copy small structs with string instructions, which are slow to start.
  if(CMAKE_C_COMPILER_ID STREQUAL GNU)
    set(strategy vector_loop:512:noalign,libcall:-1:noalign)
    target_compile_options(hybmap_objects PRIVATE -mmemset-strategy=${strategy} -mmemcpy-strategy=${strategy})
  endif()
  set(avx2 -mpopcnt -mavx2 -mbmi -mbmi2 -mlzcnt)
  hybmap_add_kernel(popcnt -mpopcnt)
  hybmap_add_kernel(avx2_no_pdep ${avx2})
  hybmap_add_kernel(avx2 ${avx2})
  hybmap_add_kernel(avx512 ${avx2} -mavx512bw -mavx512dq -mavx512vl -mavx512vbmi
                    -mavx512vbmi2 -mavx512vpopcntdq -mgfni -mpclmul -mvpclmulqdq)
  # Its loops read what was just stored as 256 bits, and a wider load would wait for that.
  set_property(SOURCE ${PROJECT_SOURCE_DIR}/writer/kernels/avx512.c APPEND PROPERTY COMPILE_OPTIONS
               -mprefer-vector-width=256)
  target_compile_definitions(hybmap_objects PRIVATE HYB_X86_KERNELS)
elseif(HYBMAP_ARM64)
  hybmap_add_kernel(neon)
  target_compile_definitions(hybmap_objects PRIVATE HYB_NEON_KERNEL)
endif()

add_library(hybmap SHARED $<TARGET_OBJECTS:hybmap_objects>)
add_library(hybmap_static STATIC $<TARGET_OBJECTS:hybmap_objects>)
add_library(hybmap::hybmap ALIAS hybmap)
add_library(hybmap::static ALIAS hybmap_static)
set_target_properties(hybmap PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
set_target_properties(hybmap_static PROPERTIES OUTPUT_NAME hybmap EXPORT_NAME static)
foreach(library hybmap hybmap_static)
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${library} PRIVATE ${dependencies})
endforeach()

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  set(symbols ${PROJECT_SOURCE_DIR}/include/hybmap.map)
  target_link_options(hybmap PRIVATE LINKER:--version-script=${symbols} LINKER:--no-undefined-version)
  set_target_properties(hybmap PROPERTIES LINK_DEPENDS ${symbols})
endif()

# ---- Everything else ----

if(HYBMAP_COMMAND)
  add_subdirectory(cli)
endif()
if(HYBMAP_PYTHON_INCLUDE)
  add_subdirectory(python)
endif()
set(take_choices LINKER:--wrap=hyb_threshold,--wrap=hyb_isa_current,-u,use_isa) # tests/support/choices.h
if(HYBMAP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(HYBMAP_TESTS OR HYBMAP_FUZZ OR HYBMAP_REPLAY)
  add_subdirectory(fuzz)
endif()
if(HYBMAP_BENCH)
  add_subdirectory(tests/bench)
endif()

# ---- Installing and packaging ----

if(NOT HYBMAP_INSTALL)
  return()
endif()
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/hybmap)
install(TARGETS hybmap hybmap_static EXPORT hybmap)
install(DIRECTORY include/ TYPE INCLUDE FILES_MATCHING PATTERN *.h PATTERN *.hpp)
install(EXPORT hybmap NAMESPACE hybmap:: FILE hybmapTargets.cmake DESTINATION ${package_dir})
file(CONFIGURE OUTPUT hybmapConfig.cmake @ONLY CONTENT [[
include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/hybmapTargets.cmake")
]])
write_basic_package_version_file(hybmapConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/hybmapConfig.cmake ${PROJECT_BINARY_DIR}/hybmapConfigVersion.cmake
        DESTINATION ${package_dir})

# Its paths are relative to itself, so it stays true under "cmake --install --prefix".
file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(JOIN private_flags " " private_libraries)
file(CONFIGURE OUTPUT hybmap.pc @ONLY CONTENT [[
libdir=${pcfiledir}/..
includedir=${pcfiledir}/@to_headers@

Name: hybmap
Description: @PROJECT_DESCRIPTION@
Version: @PROJECT_VERSION@
Cflags: -I${includedir}
Libs: -L${libdir} -lhybmap
Libs.private: -pthread @private_libraries@
]])
install(FILES ${PROJECT_BINARY_DIR}/hybmap.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES README.md CHANGELOG.md CONTRIBUTING.md LICENSE TYPE DOC)
install(DIRECTORY docs spec TYPE DOC FILES_MATCHING PATTERN *.md PATTERN *.svg
        PATTERN conformance EXCLUDE PATTERN decoder EXCLUDE)

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_STRIP_FILES ON)
  set(CPACK_PACKAGE_CONTACT "The hybmap maintainers")
  set(CPACK_PACKAGE_DESCRIPTION "The hybmap command, its C library and the library's headers.")
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION devel)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=") # a later release only adds to the library
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libdivsufsort-dev, liblmdb-dev, libzstd-dev")
  include(CPack)
endif()

hybmap_require_header(HYBMAP_CMOCKA_INCLUDE cmocka.h libcmocka-dev)

add_library(hybmap_test_support STATIC support/child.c support/choices.c support/corpus.c support/oracle.c support/reseal.c support/sets.c support/stores.c
                                       support/served.c support/suite.c support/tables.c)
hybmap_configure(hybmap_test_support)
target_link_libraries(hybmap_test_support PUBLIC hybmap::static cmocka)
target_link_options(hybmap_test_support INTERFACE ${take_choices})
target_include_directories(hybmap_test_support SYSTEM PUBLIC ${HYBMAP_LMDB_INCLUDE} ${HYBMAP_ZSTD_INCLUDE})
foreach(name lmdb zstd)
  cmake_path(REPLACE_FILENAME HYBMAP_LIBRARY_${name} lib${name}.a OUTPUT_VARIABLE static_${name})
endforeach()

foreach(name interface array archive table queries large writer combine many evaluate expression_rules text search
             matching plcp_rule pack reader pool cold catalog catalog_damage catalog_flips processes threads
             damage faults power machine system catalog_system)
  add_executable(test_${name} test_${name}.c)
  hybmap_configure(test_${name})
  if(name MATCHES "faults|power") # static, so that their calls can be wrapped too
    target_link_libraries(test_${name} PRIVATE hybmap_objects ${HYBMAP_DIVSUFSORT_LIBRARIES} ${static_lmdb} ${static_zstd})
  endif()
  target_link_libraries(test_${name} PRIVATE hybmap_test_support)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()

set(wrapped aligned_alloc malloc calloc realloc mmap mmap64 munmap pwrite pwrite64 pread64 writev fsync fdatasync
            renameat linkat access)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
target_sources(test_faults PRIVATE support/faults.c)
target_link_options(test_faults PRIVATE ${wrapped})

set(wrapped pwrite pwrite64 writev fsync fdatasync renameat linkat unlinkat access)
list(TRANSFORM wrapped PREPEND LINKER:--wrap=)
target_sources(test_power PRIVATE support/recording.c)
target_link_options(test_power PRIVATE ${wrapped})

target_link_options(test_cold PRIVATE LINKER:--wrap=fopen64 LINKER:--wrap=posix_madvise)

# A program that holds the static zstd's divbwt and divsufsort, with each form of the library.
foreach(form hybmap static)
  add_executable(test_zstd_beside_${form} test_zstd_beside.c)
  hybmap_configure(test_zstd_beside_${form})
  target_link_libraries(test_zstd_beside_${form} PRIVATE ${static_zstd} hybmap::${form} cmocka
                                                         Threads::Threads)
  add_test(NAME zstd_beside_${form} COMMAND test_zstd_beside_${form})
endforeach()

# Passes if the compiler refuses a header that says it is xxHash 0.7.4.
file(CONFIGURE OUTPUT old_xxhash/xxhash.h CONTENT [[
#include "${HYBMAP_XXHASH_INCLUDE}/xxhash.h"
#undef XXH_VERSION_NUMBER
#define XXH_VERSION_NUMBER 704
]])
add_test(NAME old_xxhash COMMAND ${CMAKE_C_COMPILER} -fsyntax-only -Iold_xxhash
                                 -I${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/format/checksum.c)
set_tests_properties(old_xxhash PROPERTIES PASS_REGULAR_EXPRESSION "error.*needs xxHash 0.8")

# No kernel moves a return address, which a profiler in the process could not unwind.
if(HYBMAP_X86_64)
  add_test(NAME returns COMMAND sh -c "${CMAKE_OBJDUMP} -d $<TARGET_FILE:hybmap> | grep -B1 -wE 'retq?'")
  set_tests_properties(returns PROPERTIES FAIL_REGULAR_EXPRESSION "addq?[ \t]+%r.., ?\\(%rsp\\)\n[^\n]*ret")
endif()

# Configures against a copy of LMDB under a prefix, and passes if that copy would be linked.
if(NOT CMAKE_CROSSCOMPILING)
  set(prefix ${CMAKE_CURRENT_BINARY_DIR}/prefix)
  file(COPY ${HYBMAP_LMDB_INCLUDE}/lmdb.h DESTINATION ${prefix}/include)
  file(COPY ${static_lmdb} DESTINATION ${prefix}/lib)
  add_test(NAME prefix COMMAND sh -c "rm -rf prefix/build && ${CMAKE_COMMAND} -S '${PROJECT_SOURCE_DIR}' -B prefix/build \
           -G Ninja -DCMAKE_PREFIX_PATH='${prefix}' && grep -q prefix/lib/liblmdb.a prefix/build/build.ninja")
endif()

# The command is tested from outside, in Python. Debian's modules are for Debian's interpreter.
find_program(HYBMAP_PYTHON python3 HINTS /usr/bin REQUIRED)
set(modules conformance table_conformance)
if(CMAKE_CROSSCOMPILING)
  add_library(emulated SHARED support/emulated.c)
  hybmap_configure(emulated)
else()
  enable_language(CXX)
  add_executable(peer command/peer.cpp)
  target_compile_features(peer PRIVATE cxx_std_17)
  target_link_libraries(peer PRIVATE sdsl roaring)
  add_executable(test_sdsl test_sdsl.cpp)
  set_target_properties(test_sdsl PROPERTIES CXX_STANDARD 11)
  target_compile_options(test_sdsl PRIVATE -O0 -Wall -Wextra -Wconversion -Werror)
  target_link_libraries(test_sdsl PRIVATE hybmap::static sdsl divsufsort divsufsort64)
  target_link_options(test_sdsl PRIVATE "SHELL:${CMAKE_C_FLAGS}") # for the sanitizers' runtime
  add_test(NAME sdsl COMMAND test_sdsl)
  list(APPEND modules commands text_input ambiguous_input binary_formats catalog_commands manual
       system_commands arrays groups tables expressions search_commands other_readings safe_defaults)
endif()
foreach(name ${modules})
  add_test(NAME ${name} COMMAND ${HYBMAP_PYTHON} -B -m unittest test_${name}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/command)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "HYBMAP_BUILD=${PROJECT_BINARY_DIR}")
endforeach()

if(TARGET hybmap_python)
  foreach(name bitvectors arrays texts catalogs tables whole_tables arrow safety limits remote dask examples)
    add_test(NAME python_${name} COMMAND ${HYBMAP_PYTHON} -B -m pytest -q -p no:cacheprovider
                                         ${CMAKE_CURRENT_SOURCE_DIR}/python/test_${name}.py)
    set_tests_properties(python_${name} PROPERTIES TIMEOUT 240 SKIP_RETURN_CODE 5 # of a module that is skipped whole
                         ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;HYBMAP_BUILD=${PROJECT_BINARY_DIR};${HYBMAP_PYTHON_ENVIRONMENT}")
  endforeach()
endif()

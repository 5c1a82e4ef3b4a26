enable_language(CXX)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(hybmap_bench ${sources})
target_compile_features(hybmap_bench PRIVATE cxx_std_17)
# These flags are for the peers. hybmap is the ordinary shared library.
target_compile_options(hybmap_bench PRIVATE -O3 -march=native -Wall)
# CMAKE_PREFIX_PATH may lead to another CRoaring than the system's.
hybmap_require_header(HYBMAP_ROARING_INCLUDE roaring/roaring.h libroaring-dev)
find_library(HYBMAP_ROARING_LIBRARY roaring REQUIRED)
target_include_directories(hybmap_bench SYSTEM PRIVATE ${HYBMAP_ROARING_INCLUDE})
target_link_libraries(hybmap_bench PRIVATE hybmap::hybmap sdsl divsufsort divsufsort64
                                           ${HYBMAP_ROARING_LIBRARY} Threads::Threads)

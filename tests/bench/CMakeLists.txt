enable_language(CXX)
file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(hybmap_bench ${sources})
target_compile_features(hybmap_bench PRIVATE cxx_std_17)
# These flags are for the peers. hybmap is the ordinary shared library.
target_compile_options(hybmap_bench PRIVATE -O3 -march=native -Wall)
target_link_libraries(hybmap_bench PRIVATE hybmap::hybmap sdsl divsufsort divsufsort64 roaring Threads::Threads)

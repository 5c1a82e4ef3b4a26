/* A release's suites set these, and a shared library does not export them. */
#include <stddef.h>
#include <stdint.h>

size_t hyb_store_least_map;
size_t hyb_wide_suffixes_from;
uint64_t hyb_most_small_payload;
uint64_t hyb_cache_most_in_memory;

/* A release's suites set these, and a shared library does not export them. */
#include <stddef.h>

size_t hyb_store_least_map;
size_t hyb_wide_suffixes_from;

/* How much memory a build or a cache may count on. Allocating would not tell: Linux grants memory
 * that it lacks, and kills the process later. */
#ifndef HYB_READER_SOURCES_MEMORY_H
#define HYB_READER_SOURCES_MEMORY_H

#include <stdint.h>

/* The least of the machine's bytes and the limits of this thread's control groups, of either
 * version, and of those above them. `root` goes before /proc and /sys, and is "" but in tests. */
uint64_t hyb_memory_limit(const char *root);

#endif

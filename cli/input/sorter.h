/* Sorts and merges ranges of any number. What outgrows memory goes to an unnamed file, in sorted
 * pieces that are merged at the end. */
#ifndef HYB_CLI_INPUT_SORTER_H
#define HYB_CLI_INPUT_SORTER_H

#include "cli/report.h"

/* Ranges held in memory. The fuzzers lower it. */
extern size_t sorter_capacity;

/* Zero it, and set the directory. */
typedef struct {
    const char *directory;
    hyb_run *runs;
    size_t count, room;
    bool out_of_order;
    FILE *spill;
    uint64_t spilled; /* ranges; every piece but the last has sorter_capacity of them */
} sorter;

/* Takes a sorter as its context. */
bool sorter_add(void *context, uint64_t start, uint64_t end);

/* Appends the union of the ranges to an empty writer. */
bool sorter_drain(sorter *s, hyb_writer *writer);

void sorter_free(sorter *s);

#endif

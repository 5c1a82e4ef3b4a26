/* Sets as sorted runs, of any length, and set operations on them by brute force. */
#ifndef HYB_TESTS_SETS_H
#define HYB_TESTS_SETS_H

#include "tests/support/oracle.h"

typedef struct {
    hyb_run *runs; /* none empty, and none touching */
    size_t count, capacity;
    uint64_t length;
} run_set;

void set_push(run_set *set, bool bit, uint64_t count);
uint64_t set_ones(const run_set *set);
run_set set_between(uint64_t start, uint64_t end);

/* About `runs` runs in stretches of every texture. Now and then a run is up to 2^`leap` long. */
run_set set_random(uint64_t *seed, size_t runs, uint32_t leap);

/* Single ones or zeros, in a few stretches of any density. It is at least that long. */
run_set set_scattered(uint64_t *seed, uint64_t length);

run_set set_combined(hyb_operation operation, const run_set *inputs, size_t count);

/* An index in memory, and its image. */
typedef struct {
    void *bytes;
    size_t size;
    hyb_index *index;
} built_set;

/* Appends runs, positions or words, as the seed has it. Exits on failure. */
built_set set_build(const run_set *set, hyb_writer_options options, unsigned flags, uint64_t seed);
void built_free(built_set built);

/* Sets and their indexes, side by side. */
typedef struct {
    run_set *sets;
    built_set *built;
    size_t count;
} collection;

/* Takes over a set, and builds its index with a random layout. */
void collect(collection *all, run_set set, unsigned flags, uint64_t *seed);
void collection_free(collection all);

/* What is wrong with the count of an operation, or with the bytes that it writes; or NULL. */
const char *check_combination(hyb_operation operation, const run_set *sets, const built_set *built,
                              size_t count);

/* The same for the positions in at least `least` of the sets, and for the counts that each of the
 * first `rows` sets shares with each of the others. */
const char *check_at_least(uint64_t least, const run_set *sets, const built_set *built,
                           size_t count);
const char *check_pairs(size_t rows, const run_set *sets, const built_set *built, size_t count);

#endif

/* A bitvector of one byte per bit, and checks of an index against it. The fuzzers share this, so a
 * check returns what went wrong, or NULL, instead of asserting. */
#ifndef HYB_TESTS_ORACLE_H
#define HYB_TESTS_ORACLE_H

#include "hybmap.h"

typedef struct {
    uint8_t *bits;
    uint64_t length, capacity;
} vector;

uint64_t random_next(uint64_t *state);
uint64_t random_below(uint64_t *state, uint64_t limit);

/* Like calloc, but exits on failure and never returns NULL. */
void *allocate(size_t count, size_t size);

void vector_push(vector *v, bool bit, uint64_t count);

/* Stretches of every texture: uniform, sparse, nearly full, short runs, long runs, noise. */
vector vector_mixed(uint64_t seed, uint64_t length);

/* Packs [start, end) into new words, with the rest of the last word set to `filler`. */
uint64_t *vector_words(const vector *v, uint64_t start, uint64_t end, bool filler);

void vector_free(vector *v);

/* Every get, rank, select, next and prev, singly and in batches, in and out of range. */
const char *check_queries(const hyb_index *index, const vector *v, uint64_t seed);

/* Positions, runs and bits, from random starts with random buffer sizes. */
const char *check_scans(const hyb_index *index, const vector *v, uint64_t seed);

/* Some dozens of each query, and one scan. */
const char *check_sample(const hyb_index *index, const vector *v, uint64_t seed);

#endif

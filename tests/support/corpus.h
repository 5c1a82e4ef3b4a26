/* Documents for the suites of search. */
#ifndef HYB_TESTS_CORPUS_H
#define HYB_TESTS_CORPUS_H

#include "tests/support/suite.h"

enum { NAME_ROOM = 32 };

typedef struct {
    size_t count;
    blob *documents;
    char (*names)[NAME_ROOM];
} corpus;

/* Bytes repeat earlier stretches, of other documents too, so that long patterns occur often. */
corpus random_corpus(uint64_t *seed, size_t count, size_t longest, uint32_t alphabet);
void free_corpus(corpus c);

hyb_writer *start_search(blob *image, hyb_search_options options);

/* In pieces that the seed cuts. */
void append_documents(hyb_writer *writer, const corpus *c, size_t first, size_t end, uint64_t seed);
blob build_search(const corpus *c, size_t first, size_t end, hyb_search_options options,
                  uint64_t seed);

#endif

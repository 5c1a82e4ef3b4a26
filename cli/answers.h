/* Runs a query command: takes numbers from the command line or standard input, and prints one
 * answer a line. */
#ifndef HYB_CLI_ANSWERS_H
#define HYB_CLI_ANSWERS_H

#include "cli/indexes.h"

/* Enough for the library to see how much of a cold file a stream will touch. */
enum { QUERY_BATCH = 1 << 14 };

typedef struct question {
    /* Answers at most QUERY_BATCH numbers. */
    void (*answer)(const struct question *self, const uint64_t *in, size_t count, uint64_t *out);
    uint32_t kinds; /* of index that it suits */
    bool zeros, has_sentinel;
    uint8_t byte;
    hyb_index *index;
} question;

bool answer_queries(const arguments *given, question asked);

#define QUERY_DETAILS                                                                              \
    "With no N, numbers are read from standard input. A query with no answer prints\n"             \
    "\"none\", and the exit status is then 1."

#endif

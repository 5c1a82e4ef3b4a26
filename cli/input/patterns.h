/* Patterns from the command line, and from files of lines, FASTA or FASTQ, in batches. */
#ifndef HYB_CLI_INPUT_PATTERNS_H
#define HYB_CLI_INPUT_PATTERNS_H

#include "cli/input/documents.h"

enum { PATTERNS_AT_ONCE = 1 << 12, PATTERN_ROOM = 1 << 22 };

/* Zero it, and set the first two. */
typedef struct pattern_batch {
    bool (*answer)(const struct pattern_batch *batch); /* which is then emptied */
    void *context;

    size_t count;
    hyb_pattern patterns[PATTERNS_AT_ONCE], names[PATTERNS_AT_ONCE];

    /* The empty ones of a file match nothing, and are left out. So many stood before each. */
    uint64_t empties[PATTERNS_AT_ONCE + 1];

    /* The rest is for patterns.c alone. */
    input *in;
    bool is_typed, has_record, warned_of_empty, warned_of_return, warned_of_space;
    uint64_t lines;
    uint8_t opener;                /* the first line's first byte */
    size_t start, name_size, used; /* [start, used) of the text is being read, its name first */
    uint8_t *text;
} pattern_batch;

/* The word must outlast the batch. */
bool add_pattern(pattern_batch *b, const char *word);

/* These two answer all that they read. The first takes each line of standard input, as its bytes
 * are, and answers before that waits. */
bool read_typed_patterns(pattern_batch *b);
bool read_patterns(pattern_batch *b, const char *path);

/* Answers those that wait. */
bool flush_patterns(pattern_batch *b);

#endif

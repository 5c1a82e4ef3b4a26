/* Patterns from the command line, and from files of lines, FASTA or FASTQ, in batches. */
#ifndef HYB_CLI_INPUT_PATTERNS_H
#define HYB_CLI_INPUT_PATTERNS_H

#include "cli/input/documents.h"

enum { PATTERNS_AT_ONCE = 1 << 12, PATTERN_ROOM = 1 << 22 };

/* Zero it, and set the first four. */
typedef struct pattern_batch {
    bool (*answer)(const struct pattern_batch *batch); /* which is then emptied */
    void *context;
    bool as_bytes;     /* each line is a pattern, and nothing is decompressed or decoded */
    bool of_sequences; /* spaces in a pattern mean nothing; also set by FASTA and FASTQ */

    size_t count;
    hyb_pattern patterns[PATTERNS_AT_ONCE], names[PATTERNS_AT_ONCE];

    /* Empty patterns match nothing and are left out. empties[i] counts those before pattern i. */
    uint64_t empties[PATTERNS_AT_ONCE + 1];

    /* The rest is for patterns.c alone. */
    input *in;
    bool has_record;
    uint64_t lines;
    size_t start, name_size, used; /* [start, used) of the text is being read, its name first */
    uint8_t *text;
} pattern_batch;

/* The word may be changed, and must outlast the batch. */
bool add_pattern(pattern_batch *b, char *word);

/* Answers all that it reads, and what it has before it waits for more. "-" is standard input. */
bool read_patterns(pattern_batch *b, const char *path);

/* Answers those that wait. */
bool flush_patterns(pattern_batch *b);

#endif

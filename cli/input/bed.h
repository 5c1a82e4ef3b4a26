/* BED files, and the files that give their sequences' lengths: lines of a name and numbers. */
#ifndef HYB_CLI_INPUT_BED_H
#define HYB_CLI_INPUT_BED_H

#include "cli/input/number.h"
#include "util/dictionary.h"

typedef struct {
    const text_reader *text;
    uint64_t line;
    field sequence;
    uint64_t numbers[2]; /* a start and an end that is not before it; or a length */
    field row;           /* as it is written */
} bed_record;

typedef struct {
    char decimal_mark;
    statement one_based, odd_rows;
    statement blocks; /* whether a BED12 record gives one interval for each of its blocks */
} bed_rules;

bool read_bed(input *in, bed_rules rules, bool (*take)(void *context, const bed_record *record),
              void *context);

/* Zero it. */
typedef struct {
    const char *file;
    hyb_dictionary sequences;
    uint64_t *lengths; /* by a sequence's number */
    size_t room;
} sequence_sizes;

/* Reads the first two columns of a chrom.sizes or .fai file. */
bool read_sizes(input *in, char decimal_mark, sequence_sizes *sizes);

/* HYB_NONE if it is not listed. */
uint64_t size_of_sequence(const sequence_sizes *sizes, field sequence);

void sizes_free(sequence_sizes *sizes);

#endif

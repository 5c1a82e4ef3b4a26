/* What search count, find and documents share. */
#ifndef HYB_CLI_COMMANDS_SEARCH_H
#define HYB_CLI_COMMANDS_SEARCH_H

#include "cli/commands/commands.h"
#include "cli/input/patterns.h"

#define MATCHING_OPTIONS                                                                           \
    (SEARCH_WITH(PATTERNS) | SEARCH_WITH(IGNORE_CASE) | SEARCH_WITH(IUPAC) |                       \
     SEARCH_WITH(MISMATCHES) | SEARCH_WITH(BOTH_STRANDS))

typedef struct searching {
    const arguments *given;
    hyb_index *index;
    hyb_matching matching;
    bool (*answer)(struct searching *s, const pattern_batch *batch);
    uint64_t counts[PATTERNS_AT_ONCE];
} searching;

/* Takes the options and opens the index, which the caller closes. */
bool searching_start(searching *s, const arguments *given);

/* Gives `answer` all patterns, in batches. With `typed`, standard input has them if nothing else
 * does. */
bool searching_run(searching *s, bool typed);

#endif

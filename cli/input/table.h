/* One or two columns of numbers out of a table, whatever separates its fields. */
#ifndef HYB_CLI_INPUT_TABLE_H
#define HYB_CLI_INPUT_TABLE_H

#include "cli/input/number.h"

typedef struct {
    field columns[2]; /* names, or numbers from 1 */
    size_t count;     /* with two, they are the start and the end of a range */
    bool by_default;  /* nobody chose them: unless a header has them, they are the only two */
    char decimal_mark;
    uint64_t limit; /* as for read_number */
} table_rules;

/* With one column, `end` is `start` + 1. */
bool read_table(input *in, const table_rules *rules,
                bool (*take)(void *context, uint64_t start, uint64_t end), void *context);

#endif

/* One or two columns of numbers out of a table, whatever separates its fields. */
#ifndef HYB_CLI_INPUT_TABLE_H
#define HYB_CLI_INPUT_TABLE_H

#include "cli/input/number.h"

typedef struct {
    field columns[2]; /* names, or numbers from 1 */
    size_t count;     /* with two, they are the start and the end of a range */
    bool by_default;  /* nobody chose them: unless a header has them, they are the only two */
    number_rules numbers;
    statement header, quotes;
    const char *sequence; /* the only one whose rows are read, or NULL */
} table_rules;

/* With one column, `end` is `start` + 1. */
typedef bool range_taker(void *context, uint64_t start, uint64_t end);

bool read_table(input *in, const table_rules *rules, range_taker *take, void *context);

#endif

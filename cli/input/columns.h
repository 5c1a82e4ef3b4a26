/* One or two columns of numbers out of a table. */
#ifndef HYB_CLI_INPUT_COLUMNS_H
#define HYB_CLI_INPUT_COLUMNS_H

#include "cli/input/table.h"

/* With one column, `end` is `start` + 1. */
typedef bool range_taker(void *context, uint64_t start, uint64_t end);

bool read_columns(input *in, const table_rules *rules, range_taker *take, void *context);

#endif

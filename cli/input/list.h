/* Numbers one to a line, or all on one line of any length. */
#ifndef HYB_CLI_INPUT_LIST_H
#define HYB_CLI_INPUT_LIST_H

#include "cli/input/number.h"

typedef struct {
    number_rules numbers;
    statement header;
    uint64_t skip;   /* lines */
    bool queries;    /* and not positions, which changes the advice in messages */
    bool recognised; /* nobody said that these are positions, so a lone pair may be a range */
    bool any_rows;   /* several lines may each hold several numbers */
} list_rules;

typedef bool number_taker(void *context, const uint64_t *numbers, size_t count);

bool read_list(input *in, const list_rules *rules, number_taker *take, void *context);

#endif

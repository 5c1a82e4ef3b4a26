/* The cells of an ordered column, from the ways that people and spreadsheets write them to the one
 * that the library reads. What can be read in two ways is settled by another cell, or refused. */
#ifndef HYB_CLI_INPUT_ORDERED_H
#define HYB_CLI_INPUT_ORDERED_H

#include "cli/input/number.h"
#include "util/number.h"

enum { PLAIN_ROOM = 128 };

typedef enum { ORDER_UNKNOWN, DAY_FIRST, MONTH_FIRST } date_order;

typedef struct {
    date_order order;    /* once it is stated or a date has been read by it */
    date_order previous; /* the column's, for dates that do not show theirs */
} date_orders;

/* Set the first five, and zero the rest. */
typedef struct {
    const text_reader *text;
    const char *name;
    char delimiter;
    char mark; /* the decimal one, once it is stated or a cell has shown it */
    date_orders dates;

    char previous_mark; /* the column's, for numbers that do not show theirs */
    hyb_value_type type;
    uint64_t doubtful_line; /* of the first cell that was read before the mark was known */
    char doubtful[sizeof "-999,999"];
    bool warned_of_missing, warned_of_rounding;
} ordered_reader;

/* Sets *plain to text in `room`, which is empty for a missing value. */
bool read_ordered_cell(ordered_reader *r, uint64_t line, field cell, char room[PLAIN_ROOM],
                       field *plain);

/* After the last cell. */
bool settle_ordered(const ordered_reader *r);

/* How the cells were written, for the table to store; and the same back, before an append. */
const char *format_of(const ordered_reader *r);
void recall_format(ordered_reader *r, const char *format);

/* ---- dates.c ---- */

/* Rewrites a date or a time in ISO 8601, and learns the order from one that shows it. Returns what
 * is wrong, worded to follow the quoted cell, or NULL. */
const char *plain_date(field cell, date_orders *orders, char room[PLAIN_ROOM]);

#endif

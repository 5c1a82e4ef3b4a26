/* The cells of an ordered column. A column has one format. All formats are candidates at first, and
 * a cell rules out those that it does not fit. If the rest disagree about a cell, later cells
 * decide; and if they do not, it is refused. */
#ifndef HYB_CLI_INPUT_ORDERED_H
#define HYB_CLI_INPUT_ORDERED_H

#include "cli/input/table.h"

typedef enum { ORDER_UNKNOWN, DAY_FIRST, MONTH_FIRST } date_order;

/* What the options say. Zeros say nothing. */
typedef struct {
    char decimal_mark;
    date_order date_order;
    const char *date_format;
} cell_formats;

typedef struct {
    hyb_value_type type; /* TYPE_NONE if it is missing */
    hyb_decimal number;  /* of a number or a float */
    hyb_time time;
} ordered_value;

/* Set the first four, zero the rest, and call ordered_start. */
typedef struct {
    table *table;
    size_t chosen;
    const char *name;
    cell_formats stated;

    uint64_t candidates, preferred; /* sets of formats */
    hyb_value_type type;            /* of the cells so far */
    statement holds_floats;
    const char *currency; /* the sign that its cells have, or NULL */
    char recalled_format[HYB_MAX_FORMAT + 1];
} ordered_reader;

/* `format` is what ordered_format gave for the rows that these are appended to, or "". */
void ordered_start(ordered_reader *r, const char *format);

/* Reads the table's current row, whose cells may then have new addresses. */
bool ordered_read(ordered_reader *r, ordered_value *value);

void ordered_format(const ordered_reader *r, char format[HYB_MAX_FORMAT + 1]);

/* ---- dates.c. These return what parse_decimal does. ---- */

typedef struct {
    const char *format; /* for strptime */
    date_order order;   /* if that is in question */
} date_format;

enum { DATE_FORMATS = 21 };
extern const date_format date_formats[DATE_FORMATS];

/* A date in one of those formats, and perhaps a weekday before it and a time after it. */
const char *parse_date(field cell, const date_format *format, hyb_time *time);

/* A time of day, with or without seconds. One with AM or PM may have either. */
const char *parse_clock(field cell, bool has_seconds, hyb_time *time);

/* The whole cell, by --date-format. */
const char *parse_stated_date(field cell, const char *format, hyb_time *time);

#endif

#include "cli/input/ordered.h"

#include <float.h>
#include <locale.h>
#include <strings.h>

enum { WITH_POINT, WITH_COMMA, SHORT_CLOCK, LONG_CLOCK, STATED_DATE, FIRST_DATE };
enum { FLOAT_SAMPLE_ROWS = 10000, FLOAT_SAMPLE_CELLS = 200 };

#define FORMAT(number) (UINT64_C(1) << (number))
#define NUMBERS (FORMAT(WITH_POINT) | FORMAT(WITH_COMMA))
#define ALL_FORMATS ((FORMAT(FIRST_DATE + DATE_FORMATS) - 1) & ~FORMAT(STATED_DATE))

static uint64_t dates_in_order(date_order order) {
    uint64_t formats = 0;
    for (size_t i = 0; i < DATE_FORMATS; i++)
        formats |= date_formats[i].order == order ? FORMAT(FIRST_DATE + i) : 0;
    return formats;
}

static date_order opposite(date_order order) {
    return order == DAY_FIRST ? MONTH_FIRST : DAY_FIRST;
}

/* A cell that does not match --date-format may still be in a built-in format, since the option
 * serves all columns. But it must not have the opposite order of day and month. */
static date_order order_of(const char *format) {
    const char *const month = strstr(format, "%m"), *const digits = strstr(format, "%d"),
                      *const day = digits ? digits : strstr(format, "%e");
    if (!month || !day) return ORDER_UNKNOWN;
    const bool follows_year = strncasecmp(strchr(format, '%'), "%y", 2) == 0;
    return day < month ? DAY_FIRST : follows_year ? ORDER_UNKNOWN : MONTH_FIRST;
}

/* ---- What a column remembers: its mark and whether it holds floats, or its date format ---- */

void ordered_start(ordered_reader *r, const char *format) {
    const cell_formats *const stated = &r->stated;
    if (stated->date_format && !stated->date_order)
        r->stated.date_order = order_of(stated->date_format);
    if (!stated->date_format && !stated->date_order && *format == '=')
        r->stated.date_format = memcpy(r->recalled_format, format + 1, strlen(format));
    setlocale(LC_TIME, ""); /* for the names of months */
    r->candidates = ALL_FORMATS;
    if (stated->date_format) r->candidates |= FORMAT(STATED_DATE);
    if (stated->decimal_mark)
        r->candidates &= ~FORMAT(stated->decimal_mark == '.' ? WITH_COMMA : WITH_POINT);
    if (stated->date_order) r->candidates &= ~dates_in_order(opposite(stated->date_order));
    if (*format == '.' || *format == ',')
        r->preferred = FORMAT(*format == '.' ? WITH_POINT : WITH_COMMA);
    if (*format != '=' && strstr(format, "float")) r->holds_floats = STATED_YES;
    if (strcmp(format, "dmy") == 0 || strcmp(format, "mdy") == 0)
        r->preferred = dates_in_order(*format == 'd' ? DAY_FIRST : MONTH_FIRST);
}

void ordered_format(const ordered_reader *r, char format[HYB_MAX_FORMAT + 1]) {
    const uint64_t left = r->type ? r->candidates : 0;
    if (left == FORMAT(STATED_DATE))
        snprintf(format, HYB_MAX_FORMAT + 1, "=%.126s", r->stated.date_format);
    else if (left & NUMBERS)
        snprintf(format, HYB_MAX_FORMAT + 1, "%s%s",
                 left == FORMAT(WITH_POINT)   ? "."
                 : left == FORMAT(WITH_COMMA) ? ","
                                              : "",
                 r->holds_floats == STATED_YES ? "float" : "");
    else
        snprintf(format, HYB_MAX_FORMAT + 1, "%s",
                 !(left & dates_in_order(DAY_FIRST)) == !(left & dates_in_order(MONTH_FIRST)) ? ""
                 : left & dates_in_order(DAY_FIRST) ? "dmy"
                                                    : "mdy");
}

/* ---- One cell by each format ---- */

/* Copies a cell without its currency sign, which stands before its digits or after them. Returns
 * the sign, or NULL. */
static const char *take_currency(field *cell, char room[64]) {
    static const char *const signs[] = {"$", "€", "£", "¥", "₹", "₩", "₽"};
    if (is_digit(*cell->start) && is_digit(cell->start[cell->size - 1])) return NULL;
    for (size_t i = 0; cell->size < 64 && i < COUNT_OF(signs); i++) {
        const size_t lead = strchr("-(", *cell->start) != NULL;
        field rest = after(*cell, lead);
        if (!take_prefix(&rest, signs[i]) && !take_suffix(&rest, signs[i])) continue;
        rest = trim(rest);
        *cell = (field){room, (size_t)snprintf(room, 64, "%.*s%.*s", (int)lead, cell->start,
                                               (int)rest.size, rest.start)};
        return signs[i];
    }
    return NULL;
}

static const char *parse_as(const ordered_reader *r, uint32_t format, field cell,
                            ordered_value *value) {
    char room[64];
    if (format <= WITH_COMMA) {
        take_currency(&cell, room);
        value->type = TYPE_NUMBER;
        return parse_decimal(cell, format == WITH_POINT ? '.' : ',', &value->number);
    }
    const char *const fault =
        format >= FIRST_DATE    ? parse_date(cell, &date_formats[format - FIRST_DATE], &value->time)
        : format == STATED_DATE ? parse_stated_date(cell, r->stated.date_format, &value->time)
                                : parse_clock(cell, format == LONG_CLOCK, &value->time);
    if (!fault) value->type = value->time.type;
    return fault;
}

static bool same_number(const hyb_decimal *a, const hyb_decimal *b) {
    return a->rank == b->rank &&
           same_field((field){a->digits, a->count}, (field){b->digits, b->count});
}

typedef struct {
    uint64_t formats; /* that fit */
    bool disagree;
    const char *fault; /* the most telling one among the others */
} fit;

/* Sets *value by the first format that fits. A stated one goes before all others. */
static fit try_formats(const ordered_reader *r, uint64_t formats, field cell,
                       ordered_value *value) {
    fit f = {.fault = not_a_number};
    if (formats & FORMAT(STATED_DATE) && !(f.fault = parse_as(r, STATED_DATE, cell, value)))
        return (fit){.formats = FORMAT(STATED_DATE)};
    if (formats == NUMBERS && !memchr(cell.start, '.', cell.size) &&
        !memchr(cell.start, ',', cell.size))
        return (f.fault = parse_as(r, WITH_POINT, cell, value)) ? f : (fit){.formats = NUMBERS};
    for (formats &= ~FORMAT(STATED_DATE); formats; formats &= formats - 1) {
        const uint32_t format = (uint32_t)__builtin_ctzll(formats);
        ordered_value other;
        const char *const fault = parse_as(r, format, cell, f.formats ? &other : value);
        if (fault && f.fault == not_a_number) f.fault = fault;
        if (fault) continue;
        f.disagree |=
            f.formats && (other.type != value->type ||
                          (other.type == TYPE_NUMBER ? !same_number(&other.number, &value->number)
                                                     : other.time.seconds != value->time.seconds));
        f.formats |= FORMAT(format);
    }
    return f;
}

/* ---- Settling the format ---- */

#define fail_cell(r, format, ...)                                                                  \
    fail_in_row((r)->table, "column %s: \"%.*s\" " format, (r)->name,                              \
                SHOWN(table_cell((r)->table, (r)->chosen)), __VA_ARGS__)

/* `formats` are those that the cell fits. Options or other cells have ruled them all out. */
static const char *conflict_of(const ordered_reader *r, uint64_t formats, hyb_value_type type) {
    if (formats & NUMBERS)
        return r->stated.decimal_mark
                   ? "does not match --decimal-mark"
                   : "has a different decimal mark from the column's other cells";
    if (type == TYPE_CLOCK)
        return "is in a column in which some times have two parts and some have three. If those "
               "with two are hours and minutes, give --date-format %H:%M; times with seconds are "
               "still accepted";
    if (r->stated.date_order && !(formats & ~dates_in_order(opposite(r->stated.date_order))))
        return "has its day and month in a different order from --date-order or --date-format";
    return "has a different date format from the column's other cells";
}

static bool refuse(const ordered_reader *r, field cell, const char *fault) {
    ordered_value value;
    hyb_value_type type = r->type;
    const fit any = try_formats(r, ALL_FORMATS, cell, &value);
    if (any.formats && !hyb_type_join(&type, value.type))
        return fail_cell(r, TYPE_MISMATCH "%s", hyb_type_name(r->type));
    if (fault == not_a_number && any.formats) fault = conflict_of(r, any.formats, value.type);
    if (fault == not_a_number) fault = encoding_fault(cell);
    return fail_cell(
        r, "%s",
        fault ? fault
              : "is not a number, or a date or time in a known format; remove any unit or "
                "symbol, or for a date give --date-format");
}

static bool narrow(void *reader, field cell) {
    ordered_reader *const r = reader;
    cell = trim(cell);
    const fit f =
        is_missing(cell) ? (fit){0} : try_formats(r, r->candidates, cell, &(ordered_value){0});
    if (f.formats) r->candidates = f.formats;
    return r->candidates & (r->candidates - 1);
}

/* Where no cell decides, the column's earlier rows do. Failing those, a file with commas between
 * its cells has decimal points, and a date with points has its day first. */
static bool settle(ordered_reader *r, ordered_value *value) {
    if (!table_look_ahead(r->table, r->chosen, narrow, r)) return false;
    const field cell = trim(table_cell(r->table, r->chosen));
    const bool has_point = memchr(cell.start, '.', cell.size);
    const uint64_t usual = !has_point
                               ? 0
                               : dates_in_order(DAY_FIRST) |
                                     (r->table->layout.delimiter == ',' ? FORMAT(WITH_POINT) : 0);
    const uint64_t favoured = r->candidates & r->preferred ? r->preferred : usual;
    if (r->candidates & favoured) r->candidates &= favoured;
    return !try_formats(r, r->candidates, cell, value).disagree ||
           fail_cell(r, "%s",
                     r->candidates & NUMBERS ? ambiguous_mark
                                             : "is ambiguous: the day or the month may be first; "
                                               "give --date-order or --date-format");
}

/* ---- Floats that were printed with all their digits, as 19.99 is 19.989999999999998 ---- */

static bool is_printed_float(const hyb_decimal *number) {
    char text[64];
    hyb_decimal printed;
    snprintf(text, sizeof text, "%.*e", number->count - 1, hyb_decimal_to_float(number, false));
    return hyb_parse_number(text_field(text), &printed) == IS_NUMBER &&
           same_number(number, &printed);
}

typedef struct {
    const ordered_reader *reader;
    uint64_t rows, long_cells;
    bool has_noise, has_exact;
} float_sample;

static bool sample_float(void *context, field cell) {
    float_sample *const s = context;
    ordered_value value;
    if (cell.size > DBL_DIG &&
        try_formats(s->reader, s->reader->candidates & NUMBERS, cell, &value).formats &&
        value.number.count > DBL_DIG) {
        const hyb_decimal *const number = &value.number;
        s->long_cells++;
        s->has_exact |= number->rank >= number->count || !is_printed_float(number);
        s->has_noise |=
            hyb_decimal_of_float(hyb_decimal_to_float(number, false), false).count < number->count;
    }
    return ++s->rows < FLOAT_SAMPLE_ROWS && s->long_cells < FLOAT_SAMPLE_CELLS && !s->has_exact;
}

/* The sample is taken at the first number, and again at the first long one if it had none. */
static bool type_number(ordered_reader *r, ordered_value *value) {
    char room[64];
    field cell = table_cell(r->table, r->chosen);
    const char *const currency = take_currency(&cell, room);
    const bool is_long = value->number.count > DBL_DIG;
    if (currency && r->currency && currency != r->currency)
        return fail_cell(r, "has a different currency from the cells before it, which have %s",
                         r->currency);
    if (currency) r->currency = currency;
    if (r->holds_floats == UNSTATED && (!r->type || is_long)) {
        float_sample s = {.reader = r};
        if (sample_float(&s, table_cell(r->table, r->chosen)) &&
            !table_look_ahead(r->table, r->chosen, sample_float, &s))
            return false;
        if (s.long_cells) r->holds_floats = s.has_noise && !s.has_exact ? STATED_YES : STATED_NO;
    }
    if (r->holds_floats == STATED_YES && value->number.rank > DBL_MIN_10_EXP &&
        value->number.rank < DBL_MAX_10_EXP && (!is_long || is_printed_float(&value->number)))
        value->type = TYPE_FLOAT64;
    return true;
}

/* The fast path, for a column that is known to have plain numbers or ISO 8601. */
static bool is_like_those_before(const ordered_reader *r, field cell, ordered_value *value) {
    if (r->candidates == FORMAT(FIRST_DATE))
        return hyb_parse_time(cell, &value->time) == IS_TIME &&
               (value->type = value->time.type) == r->type;
    value->type = TYPE_NUMBER;
    return r->type == TYPE_NUMBER && r->holds_floats != STATED_YES &&
           r->candidates & FORMAT(WITH_POINT) &&
           hyb_parse_number(cell, &value->number) == IS_NUMBER && value->number.count <= DBL_DIG &&
           (r->candidates == FORMAT(WITH_POINT) || !memchr(cell.start, '.', cell.size));
}

bool ordered_read(ordered_reader *r, ordered_value *value) {
    const field raw = table_cell(r->table, r->chosen),
                cell = r->table->row.has_quotes ? trim(raw) : raw;
    value->type = TYPE_NONE;
    if (is_missing(cell)) return true;
    if (is_like_those_before(r, cell, value)) return true;
    const fit f = try_formats(r, r->candidates, cell, value);
    if (!f.formats) return refuse(r, cell, f.fault);
    r->candidates = f.formats;
    if ((f.disagree && !settle(r, value)) || (value->type == TYPE_NUMBER && !type_number(r, value)))
        return false;
    return value->type == r->type || hyb_type_join(&r->type, value->type) ||
           fail_cell(r, TYPE_MISMATCH "%s", hyb_type_name(r->type));
}

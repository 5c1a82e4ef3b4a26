#include "cli/input/ordered.h"

static size_t copy_digits(field *f, char **out) {
    size_t count = 0;
    for (; count < f->size && is_digit(f->start[count]); count++) *(*out)++ = f->start[count];
    *f = (field){f->start + count, f->size - count};
    return count;
}

/* The other mark, an apostrophe or a space of any width. */
static bool take_group_separator(field *f, char mark) {
    static const char *const others[] = {
        "'", " ", "_", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe2\x80\x99", "\xa0"};
    if (!f->size || *f->start == mark) return false;
    bool taken = take_prefix(f, mark == '.' ? "," : ".");
    for (size_t i = 0; !taken && i < COUNT_OF(others); i++) taken = take_prefix(f, others[i]);
    return taken;
}

/* Whether the cell is a number if that is its decimal mark. Accountants put a negative one in
 * parentheses. */
static bool plain_number(field f, char mark, char *out) {
    const bool enclosed = f.size > 2 && f.start[0] == '(' && f.start[f.size - 1] == ')';
    if (enclosed) f = (field){f.start + 1, f.size - 2};
    if (enclosed || (!is_digit(*f.start) && !take_prefix(&f, "+") &&
                     (take_prefix(&f, "-") || take_prefix(&f, "\xe2\x88\x92"))))
        *out++ = '-';
    const char *const first = out;
    size_t digits = copy_digits(&f, &out);
    if (digits && digits <= 3 && *first != '0')
        while (take_group_separator(&f, mark))
            if (copy_digits(&f, &out) != 3) return false;
    if (take_prefix(&f, (const char[]){mark, 0})) {
        *out++ = '.';
        digits += copy_digits(&f, &out);
    }
    if (f.size && (take_prefix(&f, "e") || take_prefix(&f, "E"))) {
        *out++ = 'e';
        if (!take_prefix(&f, "+") && take_prefix(&f, "-")) *out++ = '-';
        if (!copy_digits(&f, &out)) return false;
    }
    *out = '\0';
    return digits && !f.size;
}

/* Where commas part the cells, the file is seldom from a country of decimal commas. */
static char likely_mark(const ordered_reader *r) {
    if (r->previous_mark) return r->previous_mark;
    return r->delimiter == ';' ? ',' : '.';
}

static bool fail_doubtful(const ordered_reader *r) {
    return fail_at_line(r->text, r->doubtful_line,
                        "column %s: \"%s\" is ambiguous: the mark may group thousands or start "
                        "decimals; give --decimal-mark",
                        r->name, r->doubtful);
}

static bool is_missing(ordered_reader *r, uint64_t line, field cell) {
    static const char *const words[] = {"NA", "N/A", "#N/A", "null", "None", "\\N", "NaT", "<NA>"};
    if (!cell.size || is_one_of(cell, (const char *[]){"NaN", "-NaN"}, 2)) return true;
    if (is_digit(*cell.start) || !is_one_of(cell, words, COUNT_OF(words))) return false;
    if (!r->warned_of_missing)
        warn("%s: line %" PRIu64 ": column %s: \"%.*s\" is read as a missing value",
             r->text->in->name, line, r->name, SHOWN(cell));
    r->warned_of_missing = true;
    return true;
}

/* A spreadsheet saves a long number as it shows it, such as 1.23457E+11. */
static void warn_of_rounding(ordered_reader *r, uint64_t line, field cell,
                             const hyb_decimal *number) {
    const char *const mark = memchr(cell.start, 'E', cell.size);
    if (r->warned_of_rounding || !mark || mark[1] != '+' || number->rank <= number->count) return;
    warn("%s: line %" PRIu64 ": column %s: \"%.*s\" is read as it stands, but a spreadsheet may "
         "have rounded it",
         r->text->in->name, line, r->name, SHOWN(cell));
    r->warned_of_rounding = true;
}

bool read_ordered_cell(ordered_reader *r, uint64_t line, field cell, char room[PLAIN_ROOM],
                       field *plain) {
    cell = trim(cell);
    *plain = (field){room, 0};
    if (is_missing(r, line, cell)) return true;
    if (cell.size > PLAIN_ROOM / 2)
        return fail_at_line(r->text, line, "column %s: \"%.*s\" is too long for a number or a date",
                            r->name, SHOWN(cell));
    const char mark = (char)(r->mark ? r->mark : likely_mark(r)), other = mark == '.' ? ',' : '.';
    char rival[PLAIN_ROOM];
    const char *fault = NULL;
    if (plain_number(cell, mark, room)) {
        if (!r->mark && !plain_number(cell, other, rival)) r->mark = mark;
        if (!r->mark && !r->doubtful_line && strcmp(room, rival) != 0) {
            r->doubtful_line = line;
            snprintf(r->doubtful, sizeof r->doubtful, "%.*s", SHOWN(cell));
        }
    } else if (!plain_number(cell, other, room)) {
        fault = plain_date(cell, &r->dates, room);
    } else if (r->mark) {
        fault = "has another decimal mark than was given, or than the cells before it";
    } else if (r->doubtful_line) {
        return fail_doubtful(r);
    } else {
        r->mark = other;
    }
    hyb_decimal number;
    hyb_value_type type;
    if (!fault) fault = hyb_parse_value(*plain = text_field(room), &number, &type);
    char mismatch[128];
    if (!fault && !hyb_type_join(&r->type, type) && (fault = mismatch))
        snprintf(mismatch, sizeof mismatch, TYPE_MISMATCH "%s", hyb_type_name(r->type));
    if (fault)
        return fail_at_line(r->text, line, "column %s: \"%.*s\" %s", r->name, SHOWN(cell), fault);
    warn_of_rounding(r, line, cell, &number);
    return true;
}

bool settle_ordered(const ordered_reader *r) {
    if (r->mark || r->previous_mark || !r->doubtful_line) return true;
    if (r->delimiter != ',' || !strchr(r->doubtful, '.')) return fail_doubtful(r);
    warn("%s: line %" PRIu64 ": column %s: the point in \"%s\" is read as a decimal one; give "
         "--decimal-mark",
         r->text->in->name, r->doubtful_line, r->name, r->doubtful);
    return true;
}

const char *format_of(const ordered_reader *r) {
    if (r->type >= TYPE_LOCAL_TIME)
        return r->dates.order == DAY_FIRST ? "dmy" : r->dates.order == MONTH_FIRST ? "mdy" : "";
    return r->mark == ',' ? "," : r->mark || r->doubtful_line ? "." : "";
}

void recall_format(ordered_reader *r, const char *format) {
    if (*format == '.' || *format == ',') r->previous_mark = *format;
    if (strcmp(format, "dmy") == 0) r->dates.previous = DAY_FIRST;
    if (strcmp(format, "mdy") == 0) r->dates.previous = MONTH_FIRST;
}

#include "cli/input/table.h"

#include <stdlib.h>
#include <strings.h>

#include "cli/input/row.h"

typedef struct {
    text_reader text;
    const table_rules *rules;
    char *rooms[2];
    table_row row;
    field header; /* the last line that was passed over before the data */
    bool by_name;
    bool spaces_ruled_out; /* by a title that has them, over rows that have another delimiter */

    char delimiter;    /* 0 until the table has been found */
    size_t columns[2]; /* from 0 */
    size_t width;      /* no row may have more fields */
    bool named;        /* a header gave the columns */
    uint64_t sum;      /* of the first column so far */
} table;

/* Picks the wanted fields, and returns how many the row has, not counting empty ones at its end. */
static size_t pick(const table *t, field row, char delimiter, field *picked) {
    splitter s = {row, delimiter, false};
    size_t width = 0;
    field f;
    picked[0] = picked[1] = (field){"", 0};
    for (size_t column = 0; split(&s, &f); column++) {
        for (size_t i = 0; i < t->rules->count; i++)
            if (t->columns[i] == column) picked[i] = f;
        if (f.size) width = column + 1;
    }
    return width;
}

static void keep_as_header(table *t) {
    char *const room = t->rooms[0];
    t->rooms[0] = t->rooms[1];
    t->rooms[1] = room;
    t->header = t->row.text;
}

/* How many fields of a row have this name. The last of them goes to *column. */
static size_t find_name(field row, char delimiter, field name, bool any_case, size_t *column) {
    splitter s = {row, delimiter, false};
    size_t found = 0;
    field f;
    for (size_t i = 0; split(&s, &f); i++) {
        if (f.size != name.size || (any_case ? strncasecmp(f.start, name.start, f.size)
                                             : memcmp(f.start, name.start, f.size)) != 0)
            continue;
        *column = i;
        found++;
    }
    return found;
}

static bool is_column_number(field name, size_t *column) {
    uint64_t number = 0;
    for (size_t i = 0; i < name.size; i++)
        if (!is_digit(name.start[i])) return false;
    if (parse_number(name, 0, &number) || number == 0 || number > ROW_ROOM) return false;
    *column = (size_t)number - 1;
    return true;
}

/* How often the least unique of the names occurs; 0 if one is missing. */
static size_t match_names(table *t, field row, char delimiter) {
    size_t most = 1;
    for (size_t i = 0; i < t->rules->count && most; i++) {
        const field name = t->rules->columns[i];
        if (is_column_number(name, &t->columns[i])) continue;
        size_t found = find_name(row, delimiter, name, false, &t->columns[i]);
        if (!found) found = find_name(row, delimiter, name, true, &t->columns[i]);
        most = found == 1 ? most : found;
    }
    return most;
}

/* A header may be a comment, as in BED and VCF; but a comment in prose is no header. */
static bool try_as_header(table *t) {
    field row = t->row.text, picked[2];
    while (t->row.comment && row.size && (row.start[0] == '#' || row.start[0] == ' '))
        row = (field){row.start + 1, row.size - 1};
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        const size_t width = pick(t, row, *delimiter, picked);
        if ((width < 2 && *delimiter != ',') || (*delimiter == ' ' && t->row.comment)) continue;
        const size_t matches = match_names(t, row, *delimiter);
        if (matches > 1)
            return fail_at_line(&t->text, t->row.line,
                                "several columns have that name; give --column a number");
        if (!matches) continue;
        t->delimiter = (char)(width == 1 && t->rules->decimal_mark ? '\t' : *delimiter);
        t->width = width;
        t->named = true;
        break;
    }
    return true;
}

/* Prefers a delimiter that makes numbers of the wanted fields, and then one that splits the line
 * before in the same way. */
static void try_as_first_row(table *t) {
    uint32_t best = 0;
    for (const char *delimiter = delimiters; *delimiter; delimiter++) {
        if (*delimiter == ' ' && t->spaces_ruled_out) continue;
        field picked[2], unused[2];
        const size_t width = pick(t, t->row.text, *delimiter, picked);
        uint32_t score = 0;
        uint64_t number = 0;
        for (size_t i = 0; i < smaller(t->rules->count, COUNT_OF(picked)); i++)
            score += is_meant_as_number(picked[i]) +
                     4U * !parse_number(picked[i], t->rules->decimal_mark, &number);
        if (!score) continue; /* or each blank line would cost a pass over the title */
        const size_t header_width = pick(t, t->header, *delimiter, unused);
        score = 4 * score + (width > 1 ? 1U + (width == header_width) : 0);
        if (score <= best) continue;
        best = score;
        t->delimiter = *delimiter;
        t->width = header_width > width ? header_width : width;
    }
}

static bool is_summary(const table *t) {
    static const char *const labels[] = {"total",    "total:", "totals",  "grand total",
                                         "subtotal", "sum",    "average", "mean"};
    splitter s = {t->row.text, t->delimiter, false};
    field first = {"", 0};
    while (!first.size && split(&s, &first)) continue;
    return is_one_of(first, labels, COUNT_OF(labels));
}

/* "Export 2024" would pass for a row with spaces between its fields, were it not that the next line
 * has a firmer delimiter, which this one lacks. */
static bool heads_another_table(table *t) {
    text_peek(&t->text);
    const uint8_t *at = t->text.buffer + t->text.next, *const end = t->text.buffer + t->text.end;
    while (at < end && *at == '\n') at++;
    for (; at < end && *at != '\n' && *at != '#'; at++)
        if (*at && strchr("\t;|,", *at) && !memchr(t->row.text.start, *at, t->row.text.size))
            return !is_digit(trim(t->row.text).start[0]);
    return false;
}

static bool take_row(table *t, bool (*take)(void *context, uint64_t start, uint64_t end),
                     void *context) {
    const table_rules *const rules = t->rules;
    field picked[2];
    uint64_t values[2] = {0, 0};
    const size_t width = pick(t, t->row.text, t->delimiter, picked);
    if (t->row.comment) {
        const field row = trim(t->row.text);
        const bool like_a_row = row.size > 1 && row.start[1] != ' ' && width == t->width &&
                                !parse_number(picked[0], 0, values);
        return !like_a_row || fail_at_line(&t->text, t->row.line,
                                           "is ambiguous: a comment, or a row that starts with #; "
                                           "quote its first field, or put a space after the #");
    }
    if (width == 0 || (t->row.text.size == t->header.size &&
                       memcmp(t->row.text.start, t->header.start, t->row.text.size) == 0))
        return true;
    if (rules->by_default && !t->named && width > rules->count)
        return fail_at_line(&t->text, t->row.line,
                            "has %zu fields; choose two with --column START,END", width);
    if (width > t->width)
        return fail_at_line(
            &t->text, t->row.line,
            "has %zu fields, but the table has %zu; is a separator inside a value unquoted?", width,
            t->width);
    for (size_t i = 0; i < rules->count; i++) {
        if (!picked[i].size)
            return fail_at_line(&t->text, t->row.line, "column %zu is empty or missing",
                                t->columns[i] + 1);
        if (!read_number(&t->text, t->row.line, picked[i], rules->decimal_mark, rules->limit,
                         rules->count == 2, &values[i]))
            return false;
    }
    if (is_summary(t)) {
        if (values[0] != t->sum)
            return fail_at_line(
                &t->text, t->row.line,
                "is ambiguous: a summary of other rows, or a row itself; remove or rename it");
        warn("%s: line %" PRIu64 ": left out, as the total of the rows above it", t->text.in->name,
             t->row.line);
        return true;
    }
    t->sum += values[0];
    if (rules->count == 1) values[1] = values[0] + 1;
    if (values[0] > values[1])
        return fail_at_line(&t->text, t->row.line,
                            "the range ends at %" PRIu64 ", before its start", values[1]);
    return take(context, values[0], values[1]);
}

static bool fail_to_find(const table *t, uint64_t line) {
    const field *const names = t->rules->columns;
    if (!t->by_name || t->rules->by_default)
        return fail_at_line(&t->text, line,
                            "no row with a number in column %zu starts here or soon after",
                            t->columns[0] + 1);
    return fail_at_line(&t->text, line,
                        "no header with the column \"%.*s\"%s%.*s starts here or soon after",
                        SHOWN(names[0]), t->rules->count == 2 ? " and " : "",
                        SHOWN(t->rules->count == 2 ? names[1] : text_field("")));
}

/* A first row whose value is missing or mistyped must not pass for a title. */
static bool looks_like_data(const table *t, field line) {
    splitter s = {line, t->delimiter, false};
    field f, unused[2];
    uint64_t number = 0;
    bool has_number = false;
    while (split(&s, &f)) has_number |= !parse_number(f, 0, &number);
    const size_t width = pick(t, line, t->delimiter, unused);
    return has_number && (width == t->width || width == t->columns[t->rules->count - 1]);
}

/* Whether a line of one field has a number for its last word. */
static bool ends_in_number(const table *t, field line) {
    splitter s = {line, ' ', false};
    field last = {"", 0}, unused[2];
    uint64_t number = 0;
    while (split(&s, &last)) continue;
    return !parse_number(last, 0, &number) && pick(t, line, t->delimiter, unused) == 1;
}

static bool read_rows(table *t, bool (*take)(void *context, uint64_t start, uint64_t end),
                      void *context) {
    uint64_t titles = 0, first_title = 0, last_title = 0;
    while (read_row(&t->text, t->delimiter, t->rooms[0], &t->row)) {
        if (t->row.ended)
            return !t->text.in->failed && (t->delimiter || !titles || fail_to_find(t, first_title));
        if (!t->delimiter && t->by_name) {
            if (!try_as_header(t)) return false;
            if (t->delimiter) keep_as_header(t);
            if (t->delimiter) continue;
        }
        if (!t->delimiter && !t->row.comment && (!t->by_name || t->rules->by_default)) {
            if (t->rules->by_default) memcpy(t->columns, (size_t[]){0, 1}, sizeof t->columns);
            try_as_first_row(t);
            if (t->delimiter == ' ' && heads_another_table(t)) {
                t->delimiter = 0;
                t->spaces_ruled_out = true;
            }
            if (t->delimiter && titles && looks_like_data(t, t->header))
                return fail_at_line(&t->text, last_title,
                                    "looks like a row, but has no number in column %zu; if it is a "
                                    "heading, start it with #",
                                    t->columns[0] + 1);
            if (t->delimiter && ends_in_number(t, t->header)) warn_of_title(&t->text, last_title);
        }
        if (t->delimiter) {
            if (!take_row(t, take, context)) return false;
        } else if (!t->row.comment && trim(t->row.text).size) {
            if (titles++ == 0) first_title = t->row.line;
            if (titles > MOST_TITLE_LINES) return fail_to_find(t, first_title);
            last_title = t->row.line;
            keep_as_header(t);
        }
    }
    return false;
}

bool read_table(input *in, const table_rules *rules,
                bool (*take)(void *context, uint64_t start, uint64_t end), void *context) {
    char *const rooms = malloc(2 * (size_t)ROW_ROOM);
    if (!rooms) return fail_errno(in->name, "read");
    table t = {.rules = rules, .rooms = {rooms, rooms + ROW_ROOM}, .header = {"", 0}};
    for (size_t i = 0; i < rules->count; i++)
        t.by_name |= !is_column_number(rules->columns[i], &t.columns[i]);
    text_start(&t.text, in);
    const bool read = read_rows(&t, take, context);
    free(rooms);
    return read;
}

/* A row's number is its meaning, so a line that may or may not be a row gets a warning, and one of
 * the wrong width is refused. */
#include "cli/input/cells.h"

#include <stdlib.h>

#include "cli/input/doubts.h"

static bool is_delimiter(char c, char delimiter) {
    return c == delimiter || (c == '\t' && delimiter == ' ');
}

/* Copies what the quotes enclose, from just after the first. Returns what follows the last, or NULL
 * if there is none. */
static const char *unquote(const char *at, const char *end, char *room, field *cell) {
    *cell = (field){room, 0};
    for (; at < end; room[cell->size++] = *at++)
        if (*at == '"' && (++at == end || *at != '"')) return at;
    return NULL;
}

/* Unlike split, takes off nothing but a pair of quotes, and spaces outside those. False if a cell
 * goes on after its quotes. */
static bool split_exactly(cell_reader *r, field row) {
    const dialect style = r->table.shape.style;
    const char *at = row.start, *const end = at + row.size;
    for (r->count = r->width = 0;; at++) {
        while (style.delimiter == ' ' && at < end && is_blank(*at)) at++;
        if (style.delimiter == ' ' && at == end) return true;
        field cell = {at, 0};
        while (at < end && *at == ' ') at++;
        if (style.quotes && at < end && *at == '"') {
            at = unquote(at + 1, end, r->unquoted + (at - row.start), &cell);
            while (at && at < end && *at == ' ' && style.delimiter != ' ') at++;
            if (!at || (at < end && !is_delimiter(*at, style.delimiter))) return false;
        } else {
            while (at < end && !is_delimiter(*at, style.delimiter)) at++;
            cell.size = (size_t)(at - cell.start);
        }
        if (r->count < r->fields_kept) r->fields[r->count] = cell;
        r->count++;
        if (cell.size) r->width = r->count;
        if (at == end) return true;
    }
}

static bool fail_quotes(const table *t, uint64_t line) {
    return fail_at_line(&t->text, line,
                        "a cell goes on after its closing quote; double a quote inside quotes, or "
                        "if quotes are only characters here, give --no-quotes");
}

static bool choose_cells(cell_reader *r, uint64_t line) {
    const table *const t = &r->table;
    if (r->count < r->fields_kept)
        return fail_at_line(&t->text, line, "column %zu is missing", r->fields_kept);
    for (size_t i = 0; i < t->rules->count; i++) r->cells[i] = r->fields[t->shape.columns[i]];
    r->line = line;
    return true;
}

static void empty_cells(cell_reader *r) {
    for (size_t i = 0; i < r->table.rules->count; i++) r->cells[i] = text_field("");
}

bool cells_open(cell_reader *r, input *in, const table_rules *rules) {
    *r = (cell_reader){.warned_of_quotes = rules->stated.quotes != UNSTATED};
    const table *const t = &r->table;
    if (!table_open(&r->table, in, rules)) return false;
    if (!t->shape.style.delimiter) return fail("%s: has no header and no rows", in->name);
    r->named_fields = t->shape.fields;
    for (size_t i = 0; i < rules->count; i++) {
        if (t->shape.columns[i] >= r->fields_kept) r->fields_kept = t->shape.columns[i] + 1;
        r->first_is_chosen |= t->shape.columns[i] == 0;
    }
    if (!(r->fields = allocate_or_report(r->fields_kept, sizeof *r->fields)) ||
        !(r->unquoted = allocate_or_report(ROW_ROOM, 1)))
        return false;
    empty_cells(r);
    if (!t->names.size) return true;
    if (!split_exactly(r, t->names)) return fail_quotes(t, t->header.line);
    if (!choose_cells(r, t->header.line)) return false;
    for (size_t i = 0; i < rules->count; i++) r->cells[i] = without_blanks(r->cells[i]);
    return true;
}

void cells_close(cell_reader *r) {
    table_close(&r->table);
    free(r->fields);
    free(r->unquoted);
}

static void warn_once(const cell_reader *r, bool *warned, uint64_t line, const char *message) {
    if (!*warned) warn("%s: line %" PRIu64 ": %s", r->table.text.in->name, line, message);
    *warned = true;
}

/* The first row may have more empty cells at its end than the header; then so may the others. */
static bool has_right_width(const cell_reader *r) {
    const table_shape *const shape = &r->table.shape;
    if (r->count > shape->fields) return !r->rows && r->width <= shape->fields;
    return r->count >= shape->width && (r->width <= shape->width || r->count == shape->fields);
}

static bool fail_width(const cell_reader *r) {
    const table *const t = &r->table;
    const bool like_r = !r->rows && t->names.size && r->count == t->shape.fields + 1;
    return fail_at_line(
        &t->text, t->row.line, "has %zu field%s, but the table has %zu%s%s", r->count,
        r->count == 1 ? "" : "s", t->shape.fields,
        r->count > t->shape.fields ? "; is a separator inside a value unquoted?" : "",
        like_r ? " If rows start with their names, as from R, name that column" : "");
}

/* With more than one field and no space after its mark, a line is more likely a row gone wrong. */
static bool is_comment(const cell_reader *r, bool fits) {
    const field text = r->table.row.text;
    if (!r->table.row.comment || fits || memchr(text.start, '\n', text.size) ||
        memchr(text.start, '\r', text.size))
        return false;
    const field rest = without_blanks(text);
    size_t mark = 0;
    while (mark < rest.size && rest.start[mark] == rest.start[0]) mark++;
    return r->count <= 1 || mark == rest.size || rest.start[mark] == ' ';
}

/* As where files were joined; or a comment that lists the columns was taken for the header. */
static bool repeats_header(const cell_reader *r) {
    const table *const t = &r->table;
    if (!t->names.size) return false;
    if (same_field(t->row.text, t->header.text)) return true;
    if (r->rows || !t->header.comment) return false;
    splitter s = {t->names, t->shape.style, false};
    field name = {"", 0};
    for (size_t i = 0; i < r->fields_kept; i++) split(&s, &name);
    return r->count >= r->fields_kept && same_field(name, trim(r->fields[r->fields_kept - 1]));
}

/* Sets *is_data for the row that has just been read, which is not blank. */
static bool examine_row(cell_reader *r, bool *is_data) {
    table *const t = &r->table;
    const bool well_quoted = split_exactly(r, t->row.text),
               fits = well_quoted && has_right_width(r);
    *is_data = false;
    if (is_comment(r, fits)) return true;
    if (!well_quoted) return fail_quotes(t, t->row.line);
    if (!fits) return fail_width(r);
    const bool repeats = repeats_header(r);
    *is_data = !repeats || t->shape.fields == 1;
    if (repeats)
        warn_once(r, &r->warned_of_header, t->row.line,
                  *is_data ? "read as a value, though it equals the header"
                           : "left out, as a repeat of the header");
    else if (t->row.comment)
        warn_once(r, &r->warned_of_comment, t->row.line,
                  "starts like a comment, but is read as a row, since it has a row's fields");
    if (!r->warned_of_quotes)
        r->warned_of_quotes = warn_of_quotes(&t->text, &t->shape, t->row, false);
    if (t->names.size && r->width > r->named_fields)
        warn_once(r, &r->warned_of_width, t->row.line,
                  "fills more fields than the header names, and the names are taken for the first "
                  "ones; if rows start with their own names, as from R, name that column");
    if (t->row.marked && *is_data && r->first_is_chosen)
        warn_once(r, &r->warned_of_mark, t->row.line,
                  "starts with a byte-order mark (U+FEFF) or a Ctrl-Z, which is left out of the "
                  "value; in quotes it would be kept");
    if (r->count > t->shape.fields) t->shape.fields = r->count;
    return true;
}

/* Spaces are a value where there is one column, and tabs may part empty cells. */
static bool is_blank_line(const table *t) {
    const field text = t->row.text;
    return !text.size ||
           (t->shape.fields > 1 && !without_blanks(text).size &&
            (t->shape.style.delimiter != '\t' || !memchr(text.start, '\t', text.size)));
}

/* Reads on to a row of data, or to the end. With one column, counts the blank lines before it. */
static bool find_row(cell_reader *r) {
    table *const t = &r->table;
    const bool one_column = t->shape.fields == 1;
    for (bool is_data = false; !is_data;) {
        if (!table_next_row(t)) return false;
        if (t->row.ended) return !t->text.in->failed;
        const bool blank = is_blank_line(t);
        if (blank && one_column && r->blanks++ == 0) r->first_blank = t->row.line;
        if (!blank && !examine_row(r, &is_data)) return false;
    }
    return true;
}

static void warn_of_end(const cell_reader *r) {
    const char *const name = r->table.text.in->name;
    if (r->blanks)
        warn("%s: line %" PRIu64
             ": blank lines at the end are left out; write \"\" for an empty value",
             name, r->first_blank);
    if (r->first_empty)
        warn("%s: line %" PRIu64 ": from here on every cell is empty, but these count as rows",
             name, r->first_empty);
    if (r->summary)
        warn("%s: line %" PRIu64 ": read as a row, but it may be a summary of the others", name,
             r->summary);
}

bool cells_next(cell_reader *r) {
    const table *const t = &r->table;
    if (!r->row_waits && !find_row(r)) return false;
    if (t->row.ended) {
        warn_of_end(r);
        r->line = 0;
        return true;
    }
    r->rows++;
    r->row_waits = r->blanks != 0;
    if (r->row_waits) {
        warn_once(r, &r->warned_of_blank, r->first_blank,
                  "in a table of one column, a blank line is read as a row with an empty value");
        empty_cells(r);
        r->blanks--;
        r->line = r->first_blank;
        return true;
    }
    if (r->width || r->count == 1)
        r->first_empty = 0;
    else if (!r->first_empty)
        r->first_empty = t->row.line;
    if (r->width)
        r->summary = r->count > 1 && is_summary(t->row.text, t->shape.style) ? t->row.line : 0;
    return choose_cells(r, t->row.line);
}

void cells_warn_of_spaces(cell_reader *r, field value) {
    if (without_blanks(value).size != value.size)
        warn_once(r, &r->warned_of_spaces, r->line,
                  "a value starts or ends with a space, which is kept in its index's name");
}

/* A row's number is often its meaning. So a row of the wrong width is an error, and so is a line
 * that may or may not be a row, until --odd-rows says which. */
#include "cli/input/table.h"

#include <stdlib.h>

#include "cli/input/genome.h"

static bool keep_header(table *t) {
    const field text = t->row.text;
    if (!(t->header_text = allocate_or_report(text.size + 1, 1))) return false;
    split_row(&t->dialect, (field){memcpy(t->header_text, text.start, text.size), text.size},
              &t->header);
    for (size_t i = 0; i < t->header.count; i++) t->header.cells[i] = trim(t->header.cells[i]);
    return true;
}

/* Two ditto marks, or two inch marks, enclose the rows between them. Each line of such a cell then
 * has a row's fields, with numbers in the columns of numbers. */
static bool check_quotes(table *t, bool is_header) {
    if (!t->row.breaks || t->layout.fields < 2 || t->rules->stated.quotes != UNSTATED) return true;
    const dialect plain = dialect_of((const char[]){t->layout.delimiter, 0}, 0, true);
    for (field rest = t->row.text; rest.size;
         rest = after(rest, (size_t)smaller(t->spare.text.size + 1, rest.size))) {
        split_row(&plain, rest, &t->spare);
        if (!t->spare.width || (is_header && rest.start == t->row.text.start)) continue;
        if (t->spare.count != t->layout.fields) return true;
        for (size_t i = 0; i < smaller(t->spare.count, 64); i++) {
            field cell = t->spare.cells[i];
            take_prefix(&cell, "\"");
            if (t->layout.numeric >> i & 1 && !is_missing(cell) && !looks_numeric(cell))
                return true;
        }
    }
    return fail_in_row(t, "quotes enclose what look like several rows; if they are stray, give "
                          "--no-quotes, and otherwise --quotes");
}

static bool has_kind(const table_rules *rules, hyb_column_kind kind) {
    return rules->kinds && memchr(rules->kinds, (int)kind, rules->count);
}

bool table_open(table *t, input *in, const table_rules *rules) {
    *t = (table){.rules = rules, .progress.always_filled = UINT64_MAX};
    for (size_t i = 0; i < rules->count && rules->stated.header == STATED_NO && !rules->by_default;
         i++)
        if (numbered_column(rules->columns[i]) == SIZE_MAX)
            return fail_usage("with --no-header, --column takes a number from 1, not \"%.*s\"",
                              SHOWN(rules->columns[i]));
    if (!text_open(&t->text, in) || !text_skip_lines(&t->text, rules->stated.skip)) return false;
    if (!rules->kinds) find_genome_format(t);
    t->text.is_pinned = true;
    if (!find_layout(t)) return false;
    t->text.is_pinned = false;
    if (!t->layout.fields) return true;
    /* A comma in a lone column of names may be a delimiter, and its rows are then too wide. */
    const char delimiter = t->layout.delimiter;
    t->dialect = dialect_for(
        t, (char)(!delimiter && has_kind(rules, HYB_COLUMN_CATEGORY) ? ',' : delimiter));
    t->text.at = t->layout.start;
    if (t->layout.has_header &&
        !(read_row(&t->text, &t->dialect, &t->row) && check_quotes(t, true) && keep_header(t)))
        return false;
    for (size_t i = 0; i < rules->count; i++)
        if (t->layout.columns[i] >= t->layout.fields)
            return fail_in_table(t, t->layout.start.line, "column %zu is missing",
                                 t->layout.columns[i] + 1);
    return true;
}

void table_close(table *t) {
    text_close(&t->text);
    row_free(&t->row);
    row_free(&t->header);
    row_free(&t->spare);
    free(t->header_text);
}

/* ---- Looking ahead ---- */

static bool go_back(table *t, text_place place) {
    t->text.at = place;
    t->text.is_pinned = false;
    return read_row(&t->text, &t->dialect, &t->row) && !t->text.in->failed;
}

static bool read_ahead(table *t, text_place from) {
    t->text.is_pinned = true;
    return t->text.at.next - from.next < MOST_LOOK_AHEAD &&
           read_row(&t->text, &t->dialect, &t->row);
}

bool table_look_ahead(table *t, size_t chosen, bool (*see)(void *context, field cell),
                      void *context) {
    const text_place place = t->row.place;
    while (read_ahead(t, place) && !t->row.fault)
        if (t->row.count > t->layout.columns[chosen] && !starts_prose(t->row.text) &&
            !see(context, table_cell(t, chosen)))
            break;
    return go_back(t, place);
}

bool table_settle_mark(table *t, number_rules *rules) {
    bool is_needed = false;
    for (size_t i = 0; i < t->rules->count; i++) is_needed |= needs_mark(rules, table_cell(t, i));
    for (size_t i = 0; is_needed && !rules->shown_mark && i < t->rules->count; i++)
        if (!table_look_ahead(t, i, note_mark, rules)) return false;
    return true;
}

static bool is_last_row(table *t) {
    const text_place place = t->row.place;
    bool is_last = true;
    while (is_last && read_ahead(t, place)) is_last = !t->row.width || starts_comment(t->row.text);
    return go_back(t, place) && is_last;
}

/* ---- Which lines are rows ---- */

/* These return whether the current row is data. */

static bool is_odd_data(table *t, const char *doubt) {
    const statement stated = t->rules->stated.odd_rows;
    return stated == UNSTATED ? fail_in_row(t, "%s; " ODD_ROWS, doubt) : stated == STATED_YES;
}

/* A blank line in a table of several columns is no row, nor is an empty row at the end. */
static bool is_empty_data(table *t) {
    const row *const r = &t->row;
    const statement stated = t->rules->stated.odd_rows;
    if ((!t->rules->kinds && !rows_are_numbered(&t->rules->numbers)) ||
        (r->count < 2 && t->layout.fields > 1))
        return false;
    if (stated == STATED_YES || (r->has_quotes && r->count == 1)) return true;
    if (stated == UNSTATED && !t->progress.first_empty) t->progress.first_empty = r->place.line;
    return false;
}

/* An empty row between others is a spacer if some column has a value in every other row. In a
 * table of one column, or in a mask, it may always be a missing value. */
static bool check_empty_rows(table *t) {
    const struct table_progress *const p = &t->progress;
    return (p->always_filled && t->layout.width > 1 && t->rules->kinds) ||
           fail_in_table(t, p->first_empty,
                         "is blank or empty, and may be a row of missing values; " ODD_ROWS);
}

/* With several fields and no space after its mark, a line that does not fit is a row gone wrong. */
static bool is_commented_data(table *t, bool fits) {
    const row *const r = &t->row;
    const bool is_prose = starts_prose(r->text), of_numbers = !t->rules->kinds;
    if (!fits) return !is_prose && r->count > 1 && !of_numbers;
    if (of_numbers && (is_prose || t->rules->is_bed || t->format || !t->layout.columns[0] ||
                       !looks_numeric(table_cell(t, 0))))
        return false;
    if (*trim(r->text).start == '`') return false;
    return (t->layout.rows_start_with_marks && !is_prose) ||
           is_odd_data(t, "is ambiguous: it may be a comment or a row");
}

/* A repeated header is what joining files leaves. */
static bool is_repeated_data(table *t) {
    const table_rules *const rules = t->rules;
    if (!rules->kinds) return looks_numeric(table_cell(t, 0)) && rules->stated.header == STATED_YES;
    return t->layout.fields == 1 && !has_kind(rules, HYB_COLUMN_ORDERED) &&
           is_odd_data(t, "may be a value or a repeat of the header");
}

/* This is asked of every row, so the first letters rule out most words. */
static bool starts_with_summary(const row *r) {
    const field *first = r->cells;
    while (!first->size) first++;
    if (first->size < 3 || r->width < 2) return false;
    const int third = first->start[2] | 0x20;
    return (third == 't' || third == 'a' || third == 'b' || third == 'm' || third == 'e') &&
           IS_ONE_OF(*first, "total", "total:", "totals", "grand total", "subtotal", "sum",
                     "average", "mean");
}

/* Total and Average are ordinary values too, so only a last row that is the first to have one is in
 * doubt. */
static bool is_summary_data(table *t) {
    if (!t->rules->kinds && t->rules->stated.odd_rows == UNSTATED) return t->is_summary = true;
    if (!t->rules->kinds || (!t->progress.has_summary_value && is_last_row(t)))
        return is_odd_data(t, "could be data or a total");
    return t->progress.has_summary_value = true;
}

static bool fail_width(table *t) {
    const row *const r = &t->row;
    const bool is_wide = r->count > t->layout.fields;
    return fail_in_row(
        t, "has %zu field%s, but the table has %zu%s", r->count, r->count == 1 ? "" : "s",
        t->layout.fields,
        t->rules->is_bed && !t->format && t->rules->count == 2 && r->count > 2
            ? "; to use the first three fields of each line anyway, give --odd-rows keep"
        : !is_wide
            ? r->has_quotes ? "; if its quotes are ordinary characters, give --no-quotes" : ""
        : t->layout.fields == 1 ? "; if a comma is part of the value, give --delimiter tab"
        : t->layout.has_header && r->count == t->layout.fields + 1
            ? "; a delimiter inside a value needs quotes. If the first column holds row names, as "
              "R writes them, add a name for it to the header"
            : "; a delimiter inside a value needs quotes");
}

/* The rows of GFF and SAM vary in their number of fields. A new track in a BED file may too. */
static bool fits_layout(table *t) {
    const row *const r = &t->row;
    layout *const l = &t->layout;
    if (r->fault) return false;
    if (!t->format &&
        !(t->rules->is_bed && (t->starts_track || t->rules->stated.odd_rows == STATED_YES)))
        return has_right_width(
            l, t->rules->is_bed ? (size_t)smaller(r->count, l->fields) : r->count, r->width);
    for (size_t i = 0; i < t->rules->count; i++)
        if (l->columns[i] >= r->count) return false;
    if (!starts_comment(r->text)) l->most_fields = l->fields = l->width = r->count;
    return true;
}

static bool is_data(table *t) {
    const row *const r = &t->row;
    if (!r->width && !r->fault)
        return is_empty_data(t) && (r->count >= t->layout.fields || fail_width(t));
    if (t->rules->is_bed && is_browser_line(r->text)) return !(t->starts_track = true);
    const bool repeats = t->layout.has_header && same_field(r->text, t->header.text),
               fits = fits_layout(t);
    if (!repeats && starts_comment(r->text) && !is_commented_data(t, fits)) return false;
    if (!fits) return r->fault ? fail_in_row(t, "%s", r->fault) : fail_width(t);
    if (repeats) return is_repeated_data(t);
    if (r->place.line == t->layout.odd_line &&
        !is_odd_data(t, "may be a row, or a second line of headings such as units"))
        return false;
    if (!t->format && starts_with_summary(r) && !is_summary_data(t)) return false;
    return !r->breaks || check_quotes(t, false);
}

bool table_next(table *t) {
    const row *const r = &t->row;
    struct table_progress *const p = &t->progress;
    t->is_summary = t->starts_track = false;
    while (t->layout.fields && !t->text.in->failed && read_row(&t->text, &t->dialect, &t->row)) {
        if (t->format && ends_genome_table(t)) {
            while (text_more(&t->text)) t->text.at.next = t->text.end;
            return false;
        }
        if (!is_data(t)) continue;
        p->always_filled &= r->filled;
        p->rows++;
        return !t->text.in->failed && (!p->first_empty || check_empty_rows(t));
    }
    return false;
}

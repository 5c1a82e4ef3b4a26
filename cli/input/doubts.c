#include "cli/input/doubts.h"

enum { ROWS_COMPARED = 20, COLUMNS_COMPARED = 64 };

/* ---- Stray quotes: the row is split again, with quotes as plain characters ---- */

static bool has_numbers(const table_shape *shape, const picked_row *picked) {
    uint64_t unused = 0;
    for (size_t i = 0; i < shape->count; i++)
        if (parse_value(picked->cells[i], shape->numbers, &unused)) return false;
    return true;
}

/* One line of a true cell of several lines passes for a row, the one with the numbers. A header has
 * no such line. Among text, only its width marks a line as a row. */
static bool swallows_rows(const table_shape *shape, field row, bool is_header) {
    const dialect plain = {shape->style.delimiter, false};
    size_t lines = 0, whole = 0, ragged = 0;
    for (const char *at = row.start, *const end = at + row.size, *next; at < end; at = next + 1) {
        if (!(next = memchr(at, '\n', (size_t)(end - at)))) next = end;
        const picked_row picked = pick(shape, (field){at, (size_t)(next - at)}, plain);
        if (!picked.width || (is_header && at == row.start)) continue;
        lines++;
        if (shape->count ? !has_numbers(shape, &picked) : picked.fields != shape->fields) continue;
        whole += picked.fields >= shape->width;
        ragged += picked.fields > 1;
    }
    if (!shape->count) return lines > 1 && ragged == lines;
    if (is_header) return 2 * whole > lines;
    return (whole > 1 && 2 * whole > lines) || (lines > 1 && ragged == lines);
}

/* Two ditto marks in one row make one cell of two, and shift the rest. */
static bool swallows_cells(const table_shape *shape, field row) {
    const picked_row quoted = pick(shape, row, shape->style);
    if (!shape->count || quoted.fields >= shape->width) return false;
    const picked_row plain = pick(shape, row, (dialect){shape->style.delimiter, false});
    const size_t last = shape->count - 1;
    return plain.fields == shape->fields && has_numbers(shape, &plain) &&
           (plain.cells[0].start != quoted.cells[0].start ||
            plain.cells[last].start != quoted.cells[last].start);
}

bool warn_of_quotes(const text_reader *text, const table_shape *shape, table_row row,
                    bool is_header) {
    if (row.comment || !memchr(row.text.start, '"', row.text.size)) return false;
    const bool lines = memchr(row.text.start, '\n', row.text.size);
    if (lines ? !swallows_rows(shape, row.text, is_header)
              : is_header || !swallows_cells(shape, row.text))
        return false;
    warn("%s: line %" PRIu64
         ": quotes make one cell of what look like several %s; if they are stray, "
         "give --no-quotes, and else --quotes",
         text->in->name, row.line, lines ? "rows" : "cells");
    return true;
}

/* ---- A row that sums up the others ---- */

bool is_summary(field row, dialect style) {
    static const char *const labels[] = {"total",    "total:", "totals",  "grand total",
                                         "subtotal", "sum",    "average", "mean"};
    if (row.size && is_digit(row.start[0])) return false;
    splitter s = {row, style, false};
    field first = {"", 0};
    while (!first.size && split(&s, &first)) continue;
    return is_one_of(first, labels, COUNT_OF(labels));
}

/* ---- A header that looks like data ---- */

static bool is_year(uint64_t value) { return value >= 1900 && value < 2100; }

static bool is_usual_heading(field f) {
    static const char *const headings[] = {
        "id",   "name", "key",    "index",  "row",   "label", "code",    "item", "year",
        "date", "gene", "sample", "region", "state", "city",  "country", "town", "category"};
    return is_one_of(f, headings, COUNT_OF(headings));
}

static void doubt_first_row(header_doubt *doubt, const table_shape *shape, field row,
                            size_t ignored) {
    splitter s = {row, shape->style, false};
    uint64_t before = HYB_NONE, numbered = 0;
    size_t column = 0;
    for (field f; column < COLUMNS_COMPARED && split(&s, &f); column++) {
        uint64_t value = 0;
        if (parse_number(f, 0, &value)) value = HYB_NONE;
        if (column == 0) doubt->starts_empty = !f.size;
        numbered += value == numbered && column == numbered + doubt->starts_empty;
        doubt->reads_as_header |= (column == 0 && is_usual_heading(f)) ||
                                  (shape->count == 1 && is_year(value) && value - 1 == before);
        if (column != ignored && f.size && is_letter((uint8_t)f.start[0]) &&
            !is_meant_as_value(f, shape->numbers))
            doubt->worded |= UINT64_C(1) << column;
        before = value;
    }
    /* A range may well be 0,1, and so may a row of a mask. */
    doubt->numbers_columns =
        numbered + doubt->starts_empty == column &&
        (doubt->starts_empty || (shape->style.delimiter != ' ' && column > shape->count));
}

void doubt_row(header_doubt *doubt, const table_shape *shape, field row, size_t ignored) {
    if (!doubt->line || doubt->rows >= ROWS_COMPARED) return;
    if (doubt->rows++ == 0) {
        doubt_first_row(doubt, shape, row, ignored);
        return;
    }
    splitter s = {row, shape->style, false};
    uint64_t numbers = 0, value = 0;
    field f;
    for (size_t column = 0; column < COLUMNS_COMPARED && split(&s, &f); column++) {
        numbers |= (uint64_t)is_meant_as_number(f) << column;
        /* Rows that are themselves numbered from 0 explain the first. */
        if (column == 0 && doubt->rows == 2)
            doubt->numbers_columns &=
                doubt->starts_empty ? f.size != 0 : parse_number(f, 0, &value) || value > 1;
    }
    doubt->worded &= numbers;
}

void doubt_values(header_doubt *doubt, const uint64_t *values, size_t count) {
    /* After the second, they matter only while the first may be a lone year. */
    for (size_t i = 0; i < count && (doubt->values < 2 || is_year(doubt->first_value)); i++) {
        if (doubt->values == 0) doubt->first_value = values[i];
        if (doubt->values == 1) doubt->second_value = values[i];
        doubt->other_years |= doubt->values++ && is_year(values[i]);
    }
}

void warn_of_header(const header_doubt *doubt, const text_reader *text) {
    const bool lone_year = is_year(doubt->first_value) && !doubt->other_years &&
                           doubt->second_value < doubt->first_value;
    if (doubt->line && doubt->values > 1 &&
        (doubt->reads_as_header || doubt->numbers_columns || doubt->worded || lone_year))
        warn("%s: line %" PRIu64
             ": read as data, but it may be a header; give --header or --no-header",
             text->in->name, doubt->line);
}

#include "cli/input/readings.h"

#include "util/utf8.h"

enum { ROWS_COMPARED = 1000 };

static const table_shape no_columns;

/* ---- Another header ---- */

void readings_note_title(other_readings *o, const char *candidates, table_row line) {
    const field text = line.text;
    if (!trim(text).size || o->title_count == COUNT_OF(o->titles)) {
        o->title_count = 0;
        return;
    }
    if (!o->first_title_size) {
        o->first_title_size = (size_t)smaller(text.size, 40);
        memcpy(o->first_title, text.start, o->first_title_size);
    }
    if (!o->not_utf8 && !is_utf8((const uint8_t *)text.start, text.size)) o->not_utf8 = line.line;
    if (text.size == 5 && memcmp(text.start, "sep=", 4) == 0) return; /* Excel's */
    title_shape *const title = &o->titles[o->title_count++];
    *title = (title_shape){.line = line.line, .one_word = is_one_word(text)};
    for (size_t i = 0; candidates[i]; i++) {
        const picked_row picked = pick(&no_columns, text, (dialect){candidates[i], true});
        title->fields[i] = picked.fields;
        title->width[i] = picked.width;
    }
}

static void warn_of_header(const other_readings *o, uint64_t other) {
    warn("%s: line %" PRIu64 ": read as the header, but line %" PRIu64
         " may be the header; give --skip %" PRIu64 " or --skip %" PRIu64,
         o->text->in->name, o->header.line, other, o->header.line - 1, other - 1);
}

/* Where columns go by name, a title with fewer cells than the header could not have had them. */
static void doubt_titles(const other_readings *o, bool named) {
    const table_shape *const shape = o->shape;
    const size_t taken = (size_t)(strchr(o->candidates, shape->style.delimiter) - o->candidates);
    for (const title_shape *title = o->titles; title < o->titles + o->title_count; title++) {
        if (title->fields[taken] != shape->fields ||
            (named && title->width[taken] < shape->width) ||
            (shape->fields == 1 && !title->one_word))
            continue;
        warn_of_header(o, title->line);
        return;
    }
}

static bool has_the_names(const table_rules *rules, field row, dialect style) {
    size_t column = 0;
    for (size_t i = 0; i < rules->count; i++)
        if (!is_column_number(rules->columns[i], &column) &&
            !find_name(row, style, rules->columns[i], true, &column))
            return false;
    return true;
}

static bool has_number(field row, dialect style) {
    splitter s = {row, style, false};
    for (field f; split(&s, &f);)
        if (f.size && is_digit(f.start[0])) return true;
    return false;
}

/* A row of data may hold a column's name too, but a number beside that gives it away. */
static bool could_be_header(const other_readings *o, field row) {
    for (const char *delimiter = o->candidates; *delimiter; delimiter++) {
        const dialect style = {*delimiter, o->shape->style.quotes};
        const size_t width = pick(&no_columns, row, style).width;
        const bool taken = *delimiter == o->shape->style.delimiter;
        if ((taken || (*delimiter != ' ' && width > 1)) && has_the_names(o->rules, row, style) &&
            (width > o->shape->width || !has_number(row, style)))
            return true;
    }
    return false;
}

/* ---- Another delimiter ---- */

static size_t count_unquoted(field row, char delimiter, bool quotes) {
    size_t count = 0;
    bool quoted = false;
    for (size_t i = 0; i < row.size; i++) {
        quoted ^= quotes && row.start[i] == '"';
        count += !quoted && row.start[i] == delimiter;
    }
    return count;
}

/* As in 1,5;2,25, which is how half the world saves numbers. */
static bool has_only_decimal_commas(field row, dialect style) {
    splitter s = {row, style, false};
    for (field f; split(&s, &f);) {
        const char *const comma = memchr(f.start, ',', f.size), *const end = f.start + f.size;
        if (comma && (comma == f.start || comma + 1 == end || !is_digit(comma[-1]) ||
                      !is_digit(comma[1]) || memchr(comma + 1, ',', (size_t)(end - comma - 1))))
            return false;
    }
    return true;
}

/* The fields that a delimiter gives a row, or 0 if that leaves no sensible reading of it. */
static size_t fields_by_rival(const other_readings *o, field row, char rival, bool is_header) {
    const table_shape *const shape = o->shape;
    const dialect style = {rival, shape->style.quotes};
    const size_t fields = 1 + count_unquoted(row, rival, style.quotes);
    if (fields == 1 || (rival == ',' && shape->style.delimiter == ';' &&
                        has_only_decimal_commas(row, shape->style)))
        return 0;
    for (size_t i = 0, column = 0; i < o->rules->count; i++)
        if (is_column_number(o->rules->columns[i], &column) && column >= fields) return 0;
    if (is_header) return has_the_names(o->rules, row, style) ? fields : 0;
    const picked_row picked = pick(shape, row, style);
    uint64_t unused = 0;
    for (size_t i = 0; i < shape->count; i++)
        if (parse_value(picked.cells[i], shape->numbers, &unused)) return 0;
    return fields;
}

static void try_rivals(other_readings *o, field row, bool is_header) {
    o->rivals_left = false;
    for (size_t i = 0; o->candidates[i]; i++) {
        size_t *const so_far = &o->rival_fields[i];
        const size_t fields = *so_far ? fields_by_rival(o, row, o->candidates[i], is_header) : 0;
        *so_far = *so_far == SIZE_MAX || *so_far == fields ? fields : 0;
        o->rivals_left |= *so_far != 0;
    }
}

/* ---- Both ---- */

/* Values are full of spaces, and hardly ever hold a tab. */
void readings_start(other_readings *o, const text_reader *text, const table_rules *rules,
                    const table_shape *shape, const char *candidates, table_row header,
                    bool named) {
    const char taken = shape->style.delimiter;
    o->text = text;
    o->rules = rules;
    o->shape = shape;
    o->candidates = candidates;
    o->header = header;
    for (size_t i = 0; candidates[i] && taken != '\t'; i++)
        o->rival_fields[i] = candidates[i] != taken && candidates[i] != ' ' ? SIZE_MAX : 0;
    o->rivals_left = true;
    if (header.text.size) try_rivals(o, header.text, true);
    if (!header.text.size || rules->stated.start_stated || !rules->of_text) return;
    o->may_have_later_header = named;
    if (named || rules->stated.header == STATED_YES) doubt_titles(o, named);
}

void readings_note_row(other_readings *o, table_row row) {
    if (o->rows >= ROWS_COMPARED || !o->text || row.ended || row.comment || !row.text.size ||
        same_field(row.text, o->header.text))
        return;
    if (o->rows++ < MOST_TITLE_LINES && o->may_have_later_header && could_be_header(o, row.text)) {
        warn_of_header(o, row.line);
        o->may_have_later_header = false;
    }
    if (o->rivals_left) try_rivals(o, row.text, false);
}

void readings_finish(const other_readings *o) {
    for (size_t i = 0; o->rows && o->candidates[i]; i++) {
        if (!o->rival_fields[i]) continue;
        warn("%s: read with \"%c\" as the delimiter, but \"%c\" splits the rows evenly too; give "
             "--delimiter",
             o->text->in->name, o->shape->style.delimiter, o->candidates[i]);
        return;
    }
}

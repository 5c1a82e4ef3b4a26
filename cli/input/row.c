#include "cli/input/row.h"

#include <strings.h>

/* With a space for a delimiter, any run of spaces and tabs is one. */
bool split(splitter *s, field *out) {
    const char *at = s->rest.start, *const end = at + s->rest.size;
    const char delimiter = s->style.delimiter;
    while (at < end && is_blank(*at) && (delimiter == ' ' || *at != delimiter)) at++;
    if (s->done || (delimiter == ' ' && at == end)) return false;
    const char *const start = at;
    const bool quoted = s->style.quotes && at < end && *at == '"';
    for (bool inside = false;
         at < end && (inside || (delimiter == ' ' ? !is_blank(*at) : *at != delimiter)); at++)
        inside ^= quoted && *at == '"';
    *out = trim((field){start, (size_t)(at - start)});
    s->done = at == end;
    s->rest = (field){at + !s->done, (size_t)(end - at) - !s->done};
    return true;
}

picked_row pick(const table_shape *shape, field row, dialect style) {
    splitter s = {row, style, false};
    picked_row picked = {.cells = {{"", 0}, {"", 0}}};
    for (field f; split(&s, &f); picked.fields++) {
        for (size_t i = 0; i < shape->count; i++)
            if (shape->columns[i] == picked.fields) picked.cells[i] = f;
        if (f.size) picked.width = picked.fields + 1;
    }
    return picked;
}

field uncommented(table_row row) {
    field f = row.text;
    while (row.comment && f.size && (f.start[0] == '#' || f.start[0] == ' '))
        f = (field){f.start + 1, f.size - 1};
    return f;
}

bool is_one_word(field f) {
    f = trim(f);
    return f.size && !memchr(f.start, ' ', f.size);
}

static bool is_digit_before(const char *text, size_t size) {
    while (size && is_blank(text[size - 1])) size--;
    return size && is_digit(text[size - 1]);
}

/* Takes a row at one go if it is all ahead, and has nothing that the loop below would act on. */
static bool read_clean_row(text_reader *text, char *room, table_row *row) {
    const char *const start = text_ahead(text);
    const size_t size = strcspn(start, text->exact ? "\n\r\"" : "\n\"#");
    const size_t last = size + (start[size] == '\r');
    if (start[last] != '\n' || is_blank(start[0])) return false;
    row->text = (field){memcpy(room, start, size), size};
    row->comment = starts_comment(row->text);
    text_pass_lines(text, 1, last + 1);
    return true;
}

/* A quote opens only at the start of a field, and may then hold line ends. A comment at the end of
 * a row follows a number and has a space on both sides of its #, so "item #5" stays a value. */
bool read_row(text_reader *text, dialect style, char *room, table_row *row) {
    static const char unclosed[] =
        "a quote is never closed; if quotes are only characters here, give --no-quotes";
    const char delimiter = style.delimiter;
    size_t size = 0, indent = 0;
    bool quoted = false, at_start = true, any_quote = false, comment = false;
    row->line = text->line;
    row->marked = text->exact && text_skip_mark(text) && row->line > 1;
    row->ended = text_peek(text) == END_OF_TEXT;
    if (read_clean_row(text, room, row)) return true;
    for (int c; (c = text_next(text)) != END_OF_TEXT && (quoted || c != '\n');) {
        if (c == '\r' && text_peek(text) != '\n') text->line++;
        if (c == '\r' && !quoted) {
            if (text_peek(text) == '\n') continue;
            break;
        }
        if (size == ROW_ROOM)
            return fail_at_line(text, row->line, "a row has at most 1 MiB%s%s",
                                quoted ? ": a cell is too long, or " : "", quoted ? unclosed : "");
        if (c == '#' && !quoted && !text->exact && size && is_blank(room[size - 1]) &&
            text_peek(text) == ' ' && is_digit_before(room, size)) {
            text_skip_line(text);
            break;
        }
        const bool closes = c == '"' && quoted;
        if (c == '"' && style.quotes) {
            if (!any_quote && !(text->exact && delimiter))
                comment = starts_comment((field){room + indent, size - indent});
            any_quote = true;
            quoted = !comment && !quoted && at_start;
        }
        at_start = closes || (delimiter ? c == delimiter : c && strchr(ALL_DELIMITERS, c)) ||
                   (at_start && c == ' ');
        indent += indent == size && is_blank((char)c);
        room[size++] = (char)c;
    }
    row->text = (field){room, size};
    row->comment = starts_comment((field){room + indent, size - indent});
    return !quoted || fail_at_line(text, row->line, "%s", unclosed);
}

size_t find_name(field row, dialect style, field name, bool any_case, size_t *column) {
    splitter s = {row, style, false};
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

bool is_column_number(field name, size_t *column) {
    uint64_t number = 0;
    for (size_t i = 0; i < name.size; i++)
        if (!is_digit(name.start[i])) return false;
    if (parse_number(name, 0, &number) || number == 0 || number > ROW_ROOM) return false;
    *column = (size_t)number - 1;
    return true;
}

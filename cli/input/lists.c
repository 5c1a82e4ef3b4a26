#include "cli/input/lists.h"

#define fail_cell(r, cause)                                                                        \
    fail_in_row((r)->table, "column %s: \"%.*s\" " cause, (r)->name,                               \
                SHOWN(table_cell((r)->table, (r)->chosen)))

enum { BAR = 1, SEMICOLON = 2, COMMA = 4 };

static bool note_separators(void *seen, field cell) {
    for (size_t i = 0; i < 3; i++)
        *(uint32_t *)seen |= memchr(cell.start, "|;,"[i], cell.size) ? 1U << i : 0;
    return !(*(uint32_t *)seen & BAR);
}

/* A bar is hardly ever part of a value. Without one, the column must have just one of the others.
 */
static bool infer_separator(list_reader *r) {
    uint32_t seen = 0;
    const bool is_open = note_separators(&seen, table_cell(r->table, r->chosen));
    if (!seen) return true;
    if (is_open && !table_look_ahead(r->table, r->chosen, note_separators, &seen)) return false;
    if (seen == (SEMICOLON | COMMA))
        return fail_cell(r, "may have \";\" or \",\" between its values; give --list-separator");
    r->separator = "|;,"[__builtin_ctz(seen)];
    return r->is_inferred = true;
}

/* As Python, JSON and PostgreSQL write a list. */
static bool is_in_brackets(field cell) {
    const char *const closing = *cell.start == '[' ? "]" : *cell.start == '{' ? "}" : NULL;
    return closing && take_suffix(&cell, closing) && !memchr(cell.start, *closing, cell.size);
}

static bool split_bracketed(list_reader *r, field cell) {
    const field inner = trim((field){cell.start + 1, cell.size - 2});
    const dialect d = dialect_of((const char[]){(char)(r->separator ? r->separator : ','), 0},
                                 *inner.start == '\'' ? '\'' : '"', false);
    split_row(&d, inner, &r->values);
    r->values.count *= inner.size != 0;
    bool is_plain = !r->values.fault && !memchr(inner.start, '\\', inner.size);
    for (size_t i = 0; i < r->values.count; i++)
        is_plain &= !has_prefix(r->values.cells[i], "\"") && !has_prefix(r->values.cells[i], "'");
    return is_plain ||
           fail_cell(r,
                     "is a list in brackets with escapes or mixed quotes; import it from Python");
}

bool list_read(list_reader *r) {
    field cell = table_cell(r->table, r->chosen);
    r->values.count = 0;
    if (!cell.size) return true;
    if (r->has_cells && r->has_brackets != is_in_brackets(cell))
        return fail_cell(r, "is in brackets where other cells are not, or the reverse");
    r->has_cells = true;
    if ((r->has_brackets = is_in_brackets(cell))) return split_bracketed(r, cell);
    if (!r->separator && !infer_separator(r)) return false;
    cell = table_cell(r->table, r->chosen);
    if (r->is_inferred && r->separator != '|' && memchr(cell.start, '|', cell.size))
        return fail_cell(
            r, "uses a different separator from the cells before it; give --list-separator");
    const dialect d = dialect_of((const char[]){r->separator, 0}, 0, false);
    split_row(&d, cell, &r->values);
    return !r->values.fault || fail("%s", r->values.fault);
}

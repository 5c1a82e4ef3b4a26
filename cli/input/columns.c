#include "cli/input/table.h"

#include "cli/input/doubts.h"

typedef struct {
    range_taker *take;
    void *context;
    uint64_t sum; /* of the first column so far */
    uint64_t empty_row;
    header_doubt doubt;
} column_reader;

static bool skip_comment(const table *t) {
    const field row = trim(t->row.text);
    uint64_t unused = 0;
    const bool like_a_row = row.size > 1 && row.start[1] != ' ' &&
                            t->picked.width == t->shape.width &&
                            !parse_number(t->picked.cells[0], 0, &unused);
    return !like_a_row || fail_at_line(&t->text, t->row.line,
                                       "is ambiguous: a comment, or a row that starts with #; "
                                       "quote its first field, or put a space after the #");
}

static bool fail_empty(const table *t, uint64_t line, size_t which) {
    return fail_at_line(&t->text, line, "column %zu is empty or missing",
                        t->shape.columns[which] + 1);
}

/* PostgreSQL writes t and f, and surveys Y and N. Only below a header that was found by name is
 * such a letter surely no heading. */
static field spelled_out(const table *t, field cell) {
    if (cell.size != 1 || !t->named || t->rules->numbers.meaning != VALUES_BITS) return cell;
    if (is_one_of(cell, (const char *[]){"t", "y"}, 2)) return text_field("true");
    return is_one_of(cell, (const char *[]){"f", "n"}, 2) ? text_field("false") : cell;
}

static bool take_numbers(column_reader *r, const table *t, bool summary) {
    const table_rules *const rules = t->rules;
    uint64_t values[2] = {0, 0};
    for (size_t i = 0; i < smaller(rules->count, COUNT_OF(values)); i++) {
        if (!t->picked.cells[i].size) return fail_empty(t, t->row.line, i);
        if (!read_number(&t->text, t->row.line, spelled_out(t, t->picked.cells[i]), &rules->numbers,
                         rules->count == 1 ? A_POSITION
                         : i               ? AN_END
                                           : A_START,
                         &values[i]))
            return false;
    }
    const uint64_t as_written = values[0] + (rules->numbers.one_based == STATED_YES);
    if (summary) {
        if (as_written != r->sum)
            return fail_at_line(
                &t->text, t->row.line,
                "is ambiguous: a summary of other rows, or a row itself; remove or rename it");
        warn("%s: line %" PRIu64 ": left out, as the total of the rows above it", t->text.in->name,
             t->row.line);
        return true;
    }
    r->sum += as_written;
    doubt_values(&r->doubt, &as_written, 1);
    if (rules->count == 1) return r->take(r->context, values[0], values[0] + 1);
    if (values[0] > values[1])
        return fail_at_line(&t->text, t->row.line,
                            "the range ends at %" PRIu64 ", before its start", values[1]);
    return r->take(r->context, values[0], values[1]);
}

static bool take_row(column_reader *r, table *t) {
    if (t->row.comment) return skip_comment(t);
    if (!t->picked.width) {
        /* Where a value's place is its meaning, a row of empty cells may vanish only at the end. */
        if (!r->empty_row && t->rules->numbers.meaning != VALUES_POSITIONS &&
            (t->picked.fields > 1 || memchr(t->row.text.start, '"', t->row.text.size)))
            r->empty_row = t->row.line;
        return true;
    }
    if (r->empty_row) return fail_empty(t, r->empty_row, 0);
    doubt_row(&r->doubt, &t->shape, t->row.text, t->genome.column);
    const bool summary = is_summary(t->row.text, t->shape.style);
    return (!summary && !genome_keeps(&t->genome, &t->text, &t->shape, t->row)) ||
           take_numbers(r, t, summary);
}

static bool take_rows(table *t, range_taker *take, void *context) {
    column_reader r = {.take = take, .context = context, .doubt = {.line = t->possible_header}};
    for (;;) {
        if (!table_next(t)) return false;
        if (t->row.ended) break;
        if (!take_row(&r, t)) return false;
    }
    warn_of_header(&r.doubt, &t->text);
    genome_finish(&t->genome, &t->text);
    return true;
}

bool read_columns(input *in, const table_rules *rules, range_taker *take, void *context) {
    table t;
    const bool read = table_open(&t, in, rules) && take_rows(&t, take, context);
    table_close(&t);
    return read;
}

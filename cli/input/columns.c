/* One or two columns of whole numbers out of a table. */
#include "cli/input/genome.h"
#include "cli/input/table.h"

typedef struct {
    table table;
    number_rules numbers;
    sequence_filter sequences;
    uint64_t sum; /* of the first column so far */
} column_reader;

/* PostgreSQL writes t and f, and surveys Y and N. Only below a header that was found by name is
 * such a letter surely no heading. */
static field spelled_out(const table *t, field cell) {
    if (cell.size != 1 || !t->layout.is_named || t->rules->numbers.meaning != VALUES_BITS)
        return cell;
    return IS_ONE_OF(cell, "t", "y")   ? text_field("true")
           : IS_ONE_OF(cell, "f", "n") ? text_field("false")
                                       : cell;
}

/* A comment may follow the last number of a row. */
static field without_comment(field cell) {
    const char *const mark = memchr(cell.start, '#', cell.size);
    return mark && mark > cell.start && mark[-1] == ' '
               ? trim((field){cell.start, (size_t)(mark - cell.start)})
               : cell;
}

static bool take_row(column_reader *r, range_taker *take, void *context) {
    table *const t = &r->table;
    const size_t count = t->rules->count;
    uint64_t values[2] = {0, 0};
    if (t->rules->by_default && !t->layout.is_named && t->row.width > count)
        return fail_in_row(t, "has %zu fields; choose two with --column START,END", t->row.width);
    if (!table_settle_mark(t, &r->numbers)) return false;
    for (size_t i = 0; i < smaller(count, COUNT_OF(values)); i++) {
        if (!table_cell(t, i).size)
            return fail_in_row(t, "column %zu is empty", t->layout.columns[i] + 1);
        if (!read_number(&t->text, t->row.place.line,
                         spelled_out(t, without_comment(table_cell(t, i))), &r->numbers,
                         count == 1 ? A_POSITION
                         : i        ? AN_END
                                    : A_START,
                         &values[i]))
            return false;
    }
    const uint64_t as_written = values[0] + (r->numbers.one_based == STATED_YES);
    if (t->is_summary)
        return as_written == r->sum ||
               fail_in_row(t, "is ambiguous: it could be data or a total; " ODD_ROWS);
    r->sum += as_written;
    if (count == 1) return take(context, values[0], values[0] + 1);
    return values[0] <= values[1]
               ? take(context, values[0], values[1])
               : fail_in_row(t, "the range ends at %" PRIu64 ", before its start", values[1]);
}

bool read_columns(input *in, const table_rules *rules, range_taker *take, void *context) {
    column_reader r = {.numbers = rules->numbers};
    table *const t = &r.table;
    bool read = table_open(t, in, rules);
    if (read && r.numbers.one_based == UNSTATED && counts_from_one(t))
        r.numbers.one_based = STATED_YES;
    while (read && table_next(t))
        read = (!t->is_summary && !keeps_sequence(&r.sequences, t)) || take_row(&r, take, context);
    read = read && !in->failed && has_found_sequence(&r.sequences, t);
    table_close(t);
    return read;
}

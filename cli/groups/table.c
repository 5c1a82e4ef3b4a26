#include <stdlib.h>

#include "cli/groups/groups.h"
#include "cli/input/cells.h"

/* A column with no heading goes by its number. */
static bool name_columns(groups *all, const cell_reader *r, group *columns) {
    const table *const t = &r->table;
    for (size_t i = 0; i < t->rules->count; i++) {
        char number[sizeof "18446744073709551615"];
        snprintf(number, sizeof number, "%zu", t->shape.columns[i] + 1);
        const field name = r->cells[i].size ? r->cells[i] : text_field(number);
        if (!groups_add(all, name, t->text.in->name, &columns[i])) return false;
    }
    return true;
}

static bool take_row(const groups *all, const cell_reader *r, group *columns) {
    const uint64_t row = all->length;
    for (size_t i = 0; i < r->table.rules->count; i++) {
        const char *const fault = key_fault(&columns[i], r->cells[i]);
        if (fault)
            return fail_at_line(&r->table.text, r->line, "column %.*s: \"%.*s\" %s",
                                (int)columns[i].prefix_size - 1, columns[i].name,
                                SHOWN(r->cells[i]), fault);
        if (!groups_choose(all, &columns[i], r->cells[i]) ||
            !sorts(hyb_sorter_add(all->rows, row, row + 1)))
            return false;
    }
    return true;
}

bool group_table(groups *all, input *in, const table_rules *rules) {
    group *const columns = allocate_or_report(rules->count, sizeof *columns);
    if (!columns) return false;
    cell_reader r;
    bool read = cells_open(&r, in, rules) && name_columns(all, &r, columns);
    for (; read && (read = cells_next(&r)) && r.line; all->length++)
        read = take_row(all, &r, columns);
    if (read && !all->length) warn("%s: has no rows, so it gives no index", in->name);
    cells_close(&r);
    free(columns);
    return read;
}

/* A text file's rows, as Arrow's arrays for a table. Each cell is examined here, since only here is
 * its line known. */
#include <stdlib.h>

#include "cli/groups/groups.h"
#include "cli/input/cells.h"
#include "hybmap/arrow.h"

enum { BATCH_ROWS = 1 << 13, BATCH_BYTES = 1 << 22 };

typedef struct {
    hyb_column column;
    group group; /* its name, and a slash */
    char name[HYB_MAX_NAME + 1];
    ordered_reader ordered;
    char separator[2]; /* of a list */

    char *text;
    int32_t *ends; /* of the values in the text, after a 0 */
    size_t size, count, text_room, count_room;
    int32_t lists[BATCH_ROWS + 1]; /* the same for the rows among the values */
} batch;

static bool hand_over(hyb_table *to, batch *b, size_t rows) {
    const void *text_buffers[] = {NULL, b->ends, b->text}, *list_buffers[] = {NULL, b->lists};
    struct ArrowSchema text = {.format = "u"},
                       list = {"+l", .n_children = 1, &(struct ArrowSchema *){&text}};
    struct ArrowArray values = {(int64_t)b->count, .n_buffers = 3, .buffers = text_buffers},
                      lists = {(int64_t)rows, .n_buffers = 2, 1, list_buffers,
                               &(struct ArrowArray *){&values}};
    const bool is_list = b->column.kind == HYB_COLUMN_LIST;
    b->size = b->count = 0;
    return succeeds(hyb_table_read_array(to, is_list ? &list : &text, is_list ? &lists : &values,
                                         &b->column, 1, &library_error));
}

/* ---- Cells ---- */

static bool add_value(batch *b, field value) {
    if (b->count + 2 > b->count_room) {
        int32_t *const ends = resize_or_report(b->ends, b->count_room = 2 * b->count + 64, 4);
        if (!ends) return false;
        b->ends = ends;
        b->ends[0] = 0;
    }
    if (b->size + value.size >= b->text_room) {
        char *const text =
            resize_or_report(b->text, b->text_room = 2 * (b->size + value.size) + 64, 1);
        if (!text) return false;
        b->text = text;
    }
    memcpy(b->text + b->size, value.start, value.size);
    b->size += value.size;
    b->ends[++b->count] = (int32_t)b->size;
    return true;
}

static bool add_name(batch *b, const cell_reader *r, field value) {
    const char *const fault = key_fault(&b->group, value);
    return fault ? fail_at_line(&r->table.text, r->line, "column %s: \"%.*s\" %s", b->name,
                                SHOWN(value), fault)
                 : add_value(b, value);
}

static bool add_list(batch *b, cell_reader *r, field cell) {
    for (const char *end = cell.size ? "" : NULL; end;) {
        end = memchr(cell.start, *b->separator, cell.size);
        const field value = {cell.start, end ? (size_t)(end - cell.start) : cell.size};
        cells_warn_of_spaces(r, value);
        if (!add_name(b, r, value)) return false;
        if (end) cell = (field){end + 1, cell.size - value.size - 1};
    }
    return true;
}

static bool add_cell(batch *b, cell_reader *r, field cell) {
    char room[PLAIN_ROOM];
    if (b->column.kind == HYB_COLUMN_LIST) return add_list(b, r, cell);
    if (b->column.kind == HYB_COLUMN_ORDERED)
        return read_ordered_cell(&b->ordered, r->line, cell, room, &cell) && add_value(b, cell);
    cells_warn_of_spaces(r, cell);
    return add_name(b, r, cell);
}

/* A column with no heading goes by its number. */
static bool start_column(groups *all, const cell_reader *r, const column_rules *rules, size_t i,
                         batch *b) {
    const table *const t = &r->table;
    char number[sizeof "18446744073709551615"];
    snprintf(number, sizeof number, "%zu", t->shape.columns[i] + 1);
    const field name = r->cells[i].size ? r->cells[i] : text_field(number);
    snprintf(b->name, sizeof b->name, "%.*s", (int)smaller(name.size, HYB_MAX_NAME), name.start);
    b->column = (hyb_column){b->name, rules->kinds[i]};
    char before[HYB_MAX_FORMAT + 1] = "";
    if (rules->appended_to && !succeeds(hyb_snapshot_column_format(rules->appended_to, &b->column,
                                                                   before, &library_error)))
        return false;
    b->ordered = (ordered_reader){&t->text, b->name, t->shape.style.delimiter, rules->decimal_mark,
                                  .dates.order = rules->date_order};
    recall_format(&b->ordered, before);
    *b->separator = (char)(rules->list_separator ? rules->list_separator : *before ? *before : '|');
    return rules->kinds[i] == HYB_COLUMN_ORDERED
               ? name_group(name, t->text.in->name, &b->group)
               : groups_add(all, name, t->text.in->name, &b->group);
}

static bool names_differ(const batch *batches, size_t count, const char *file) {
    for (size_t i = 0; i < count; i++)
        for (size_t j = 0; j < i; j++)
            if (batches[i].column.kind == batches[j].column.kind &&
                strcmp(batches[i].name, batches[j].name) == 0)
                return fail("%s: two columns would get the same name, %s", file, batches[i].name);
    return true;
}

static bool read_rows(hyb_table *to, cell_reader *r, batch *batches) {
    const size_t count = r->table.rules->count;
    for (size_t rows = 0, bytes = 0;;) {
        if (!cells_next(r)) return false;
        for (size_t i = 0; r->line && i < count; i++) {
            if (!add_cell(&batches[i], r, r->cells[i])) return false;
            batches[i].lists[rows + 1] = (int32_t)batches[i].count;
            bytes += r->cells[i].size;
        }
        if (r->line && ++rows < BATCH_ROWS && bytes < BATCH_BYTES) continue;
        for (size_t i = 0; i < count; i++)
            if (!hand_over(to, &batches[i], rows)) return false;
        if (!r->line) return true;
        rows = bytes = 0;
    }
}

bool read_table(groups *all, input *in, const column_rules *rules, hyb_table *to) {
    const size_t count = rules->table.count;
    batch *const batches = allocate_or_report(count, sizeof *batches);
    if (!batches) return false;
    cell_reader r;
    bool read = cells_open(&r, in, &rules->table);
    for (size_t i = 0; read && i < count; i++) read = start_column(all, &r, rules, i, &batches[i]);
    read = read && names_differ(batches, count, in->name) && read_rows(to, &r, batches);
    for (size_t i = 0; i < count; i++) {
        const batch *const b = &batches[i];
        const char *const format =
            b->column.kind == HYB_COLUMN_LIST ? b->separator : format_of(&b->ordered);
        read = read && settle_ordered(&b->ordered) &&
               succeeds(hyb_table_set_format(to, &b->column, format, &library_error));
        free(batches[i].text);
        free(batches[i].ends);
    }
    if (read && !r.rows) warn("%s: has no rows", in->name);
    cells_close(&r);
    free(batches);
    return read;
}

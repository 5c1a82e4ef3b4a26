/* A text file's rows, as Arrow's arrays for a table. Each cell is examined here, since only here is
 * its line known. */
#include <stdlib.h>
#include <strings.h>

#include "cli/groups/groups.h"
#include "cli/input/lists.h"
#include "hybmap/arrow.h"

enum { BATCH_BYTES = 1 << 22 };

typedef struct {
    hyb_column column;
    group group; /* its name, and a slash */
    char name[HYB_MAX_NAME + 1];
    ordered_reader ordered;
    number_batch numbers;
    list_reader list;

    char *text;
    int32_t *ends; /* of the values in the text, after a 0 */
    size_t size, count, text_room, count_room;
    int32_t lists[BATCH_ROWS + 1]; /* the same for the rows among the values */
} batch;

static bool hand_over(hyb_table *to, batch *b, size_t rows) {
    if (b->column.kind == HYB_COLUMN_ORDERED) return numbers_flush(&b->numbers);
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

static inline bool add_value(batch *b, table *t, field value) {
    const bool is_sound =
        !t->text.is_beyond_ascii && value.size <= HYB_MAX_NAME - b->group.prefix_size;
    const char *const fault = is_sound ? NULL : key_fault(&b->group, value);
    if (fault) return fail_in_row(t, "column %s: \"%.*s\" %s", b->name, SHOWN(value), fault);
    if (b->count + 2 > b->count_room) {
        int32_t *const ends = grow_or_report(b->ends, &b->count_room, b->count + 2, sizeof *ends);
        if (!ends) return false;
        b->ends = ends;
        b->ends[0] = 0;
    }
    if (b->size + value.size >= b->text_room) {
        char *const text = grow_or_report(b->text, &b->text_room, b->size + value.size + 1, 1);
        if (!text) return false;
        b->text = text;
    }
    memcpy(b->text + b->size, value.start, value.size);
    b->size += value.size;
    b->ends[++b->count] = (int32_t)b->size;
    return true;
}

static bool add_cell(batch *b, table *t, size_t chosen) {
    ordered_value value;
    if (b->column.kind == HYB_COLUMN_CATEGORY) return add_value(b, t, table_cell(t, chosen));
    if (b->column.kind == HYB_COLUMN_ORDERED)
        return ordered_read(&b->ordered, &value) &&
               numbers_append(&b->numbers, &value, b->ordered.type);
    if (!list_read(&b->list)) return false;
    for (size_t i = 0; i < b->list.values.count; i++)
        if (!add_value(b, t, b->list.values.cells[i])) return false;
    return true;
}

/* A column with no heading goes by its number. */
static field name_of_column(const table *t, size_t chosen, char *room, size_t size) {
    const size_t column = t->layout.columns[chosen];
    field name = column < t->header.count ? t->header.cells[column] : text_field("");
    if (!column && starts_comment(t->header.text) && !same_field(name, t->rules->columns[chosen]))
        name = uncommented(name);
    return name.size ? name : (field){room, (size_t)snprintf(room, size, "%zu", column + 1)};
}

typedef struct {
    const row *header;
    const char *wanted;
    char found[HYB_MAX_NAME + 1];
} spelling_search;

/* An exact match ends the search. A column with a heading of its own is a different column. */
static bool note_spelling(const hyb_column *stored, uint64_t rows, void *search) {
    (void)rows;
    spelling_search *const s = search;
    if (strcasecmp(stored->name, s->wanted) != 0) return true;
    const bool is_exact = strcmp(stored->name, s->wanted) == 0;
    for (size_t i = 0; !is_exact && i < s->header->count; i++)
        if (same_field(s->header->cells[i], text_field(stored->name))) return true;
    snprintf(s->found, sizeof s->found, "%s", stored->name);
    return !is_exact;
}

/* A later export may spell a heading in another letter case. An append must have the table's
 * columns, so it takes their spelling. A replacement could also mean to add a second column. */
static bool match_spelling(const table *t, const column_rules *rules, batch *b) {
    spelling_search s = {&t->header, b->name, ""};
    if (!succeeds(hyb_snapshot_columns(rules->existing, note_spelling, &s, &library_error)))
        return false;
    if (!*s.found || strcmp(s.found, b->name) == 0) return true;
    if (!rules->appends)
        return fail("%s: has the column %s, but the catalog has %s; rename that with catalog "
                    "rename, or leave out --replace to keep both",
                    t->text.in->name, b->name, s.found);
    memcpy(b->name, s.found, sizeof b->name);
    return true;
}

static bool start_column(groups *all, table *t, const column_rules *rules, size_t i, hyb_table *to,
                         batch *b) {
    char number[sizeof "18446744073709551615"], before[HYB_MAX_FORMAT + 1] = "";
    const field name = name_of_column(t, i, number, sizeof number);
    snprintf(b->name, sizeof b->name, "%.*s", (int)smaller(name.size, HYB_MAX_NAME), name.start);
    b->column = (hyb_column){b->name, rules->table.kinds[i]};
    if (rules->existing && !match_spelling(t, rules, b)) return false;
    if (rules->existing && rules->appends &&
        !succeeds(hyb_snapshot_column_format(rules->existing, &b->column, before, &library_error)))
        return false;
    b->ordered = (ordered_reader){t, i, b->name, .stated = rules->formats};
    b->list =
        (list_reader){t, i, b->name,
                      .separator = (char)(rules->list_separator ? rules->list_separator : *before)};
    b->numbers.to = to;
    b->numbers.column = &b->column;
    if (b->column.kind != HYB_COLUMN_ORDERED)
        return groups_add(all, name, t->text.in->name, &b->group);
    ordered_start(&b->ordered, before);
    for (const batch *other = b - i; other < b; other++)
        if (other->column.kind == HYB_COLUMN_ORDERED && strcmp(other->name, b->name) == 0)
            return fail("%s: two columns would get the same name, %s", t->text.in->name, b->name);
    return name_group(name, t->text.in->name, &b->group);
}

static bool read_rows(hyb_table *to, table *t, batch *batches) {
    const size_t count = t->rules->count;
    for (bool has_row = true; has_row;) {
        size_t rows = 0;
        for (size_t bytes = 0;
             rows < BATCH_ROWS && bytes < BATCH_BYTES && (has_row = table_next(t));
             bytes += t->row.text.size) {
            rows++;
            for (size_t i = 0; i < count; i++) {
                if (!add_cell(&batches[i], t, i)) return false;
                batches[i].lists[rows] = (int32_t)batches[i].count;
            }
        }
        for (size_t i = 0; i < count; i++)
            if (t->text.in->failed || !hand_over(to, &batches[i], rows)) return false;
    }
    return true;
}

bool read_table(groups *all, input *in, const column_rules *rules, hyb_table *to) {
    const size_t count = rules->table.count;
    batch *const batches = allocate_or_report(count, sizeof *batches);
    if (!batches) return false;
    table t;
    bool read = table_open(&t, in, &rules->table) &&
                (t.layout.fields || fail("%s: has no header and no rows", in->name));
    for (size_t i = 0; read && i < count; i++)
        read = start_column(all, &t, rules, i, to, &batches[i]);
    read = read && read_rows(to, &t, batches);
    for (batch *b = batches; b < batches + count; b++) {
        char format[HYB_MAX_FORMAT + 1] = "";
        if (b->column.kind == HYB_COLUMN_LIST) *format = b->list.separator;
        if (b->column.kind == HYB_COLUMN_ORDERED) ordered_format(&b->ordered, format);
        read = read && succeeds(hyb_table_set_format(to, &b->column, format, &library_error));
        row_free(&b->list.values);
        free(b->text);
        free(b->ends);
    }
    if (read && !t.progress.rows) warn("%s: has no rows", in->name);
    table_close(&t);
    free(batches);
    return read;
}

/* Reading Arrow's batches into a table. */
#include "table/table.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "format/record.h"
#include "table/arrow.h"
#include "table/constraints.h"
#include "util/grow.h"
#include "util/utf8.h"

enum { SLICE_CELLS = 1 << 15, MOST_SLICE_TEXT = 1 << 22 };

/* Some cells of a category. Grouping them by their bytes first means that each distinct one is
 * named, and looked up in the sorter, only once. */
typedef struct slice {
    hyb_dictionary distinct;
    uint32_t count;
    uint32_t codes[SLICE_CELLS]; /* 0 for a null, and else the number in `distinct` plus 1 */
    uint32_t ends[SLICE_CELLS + 2];
    uint64_t rows[SLICE_CELLS];
    hyb_run grouped[SLICE_CELLS];
} slice;

typedef struct {
    hyb_table *table;
    table_column *column;
    hyb_field_type type;
    int64_t child; /* of a struct, or -1 */
} feed;

hyb_status hyb_table_create(const char *directory, hyb_table **out, hyb_error *error) {
    if (out) *out = NULL;
    if (!directory || !out) return FAIL_NULL(error);
    directory = hyb_scratch_directory(directory);
    hyb_table *const table = calloc(1, sizeof *table + strlen(directory) + 1);
    if (!table) return FAIL_MEMORY(error, TABLE_LABEL);
    memcpy(table->directory, directory, strlen(directory) + 1);
    table->planes = spool_in(NO_DIRECTORY, table->directory);
    table->slice = calloc(1, sizeof *table->slice);
    const hyb_status status = table->slice ? hyb_sorter_create(directory, &table->rows, error)
                                           : FAIL_MEMORY(error, TABLE_LABEL);
    if (status == HYB_OK)
        *out = table;
    else
        hyb_table_free(table);
    return status;
}

void hyb_table_free(hyb_table *table) {
    if (!table) return;
    for (uint32_t i = 0; i < table->keys.count; i++) hyb_slicer_free(table->columns[i].slicer);
    hyb_spool_clear(&table->planes);
    if (table->planes.temporary.directory >= 0) close(table->planes.temporary.directory);
    if (table->slice) hyb_dictionary_free(&table->slice->distinct);
    hyb_dictionary_free(&table->keys);
    hyb_dictionary_free(&table->outer);
    hyb_sorter_free(table->rows);
    free(table->slice);
    free(table->columns);
    free(table);
}

/* ---- Columns ---- */

static bool encloses(const char *outer, const char *key) {
    return is_prefix_key(outer) && starts_with(span_of(key), span_of(outer));
}

/* Refuses a key that starts another, or that another starts. */
static hyb_status claim_key(hyb_table *table, field key) {
    hyb_error *const error = &table->failure;
    bool shares = dictionary_find(&table->outer, key) != NO_KEY;
    for (field start = {key.start, 1}; start.size < key.size; start.size++) {
        if (key.start[start.size - 1] != '/') continue;
        shares |= dictionary_find(&table->keys, start) != NO_KEY;
        if (dictionary_find(&table->outer, start) == NO_KEY &&
            !hyb_dictionary_add(&table->outer, start))
            return FAIL_MEMORY(error, TABLE_LABEL);
    }
    for (uint32_t i = 0; shares && i < table->keys.count; i++) {
        const table_column *const other = &table->columns[i];
        if (encloses(other->key, key.start) || encloses(key.start, other->key))
            return FAIL_MISUSE(error, TABLE_LABEL,
                               "the columns %.*s and %.*s cannot be imported together, because "
                               "their index names could collide; rename one",
                               COLUMN_NAME(other), SHOWN(name_in_key(key.start)));
    }
    return hyb_dictionary_add(&table->keys, key) ? HYB_OK : FAIL_MEMORY(error, TABLE_LABEL);
}

static hyb_status add_column(hyb_table *table, const table_column *column) {
    hyb_error *const error = &table->failure;
    const uint32_t count = table->keys.count;
    table_column *const grown =
        grown_to(table->columns, &table->room, (size_t)count + 1, sizeof *grown);
    if (!grown) return FAIL_MEMORY(error, TABLE_LABEL);
    table->columns = grown;
    table->columns[count] = *column;
    TRY(claim_key(table, text_field(column->key)));
    if (column->kind != HYB_COLUMN_ORDERED) return HYB_OK;
    int *const directory = &table->planes.temporary.directory;
    if (*directory < 0 && (*directory = hyb_open_place(table->directory)) < 0)
        return fail_errno(error, table->directory, "open the directory for temporary files");
    table->columns[count].slicer = hyb_slicer_create(&table->planes);
    return table->columns[count].slicer ? HYB_OK : FAIL_MEMORY(error, TABLE_LABEL);
}

static hyb_status find_column(hyb_table *table, const hyb_column *wanted, uint32_t *number) {
    hyb_error *const error = &table->failure;
    if (!wanted->name) return FAIL_MISUSE(error, TABLE_LABEL, "a column's name is NULL");
    if (wanted->kind > HYB_COLUMN_ORDERED)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, TABLE_LABEL,
                    "a column of kind %" PRIu32 " needs a newer hybmap", wanted->kind);
    const bool ordered = wanted->kind == HYB_COLUMN_ORDERED;
    const field name = text_field(wanted->name);
    table_column column = {.name_size = name.size,
                           .kind = wanted->kind,
                           .undecided = wanted->kind == HYB_COLUMN_CATEGORY};
    /* A name that is cut to fit here is still too long for a column. */
    snprintf(column.key, sizeof column.key, "%.*s%s", HYB_MAX_NAME - 1, wanted->name,
             ordered ? "" : "/");
    TRY(hyb_check_column_key(TABLE_LABEL, column.key, error));
    if (hyb_name_fault(span_of(column.key)) || (ordered && name.start[name.size - 1] == '/'))
        return FAIL_MISUSE(error, TABLE_LABEL, "\"%.*s\" cannot name a column", SHOWN(name));
    *number = dictionary_find(&table->keys, text_field(column.key));
    if (*number == NO_KEY) {
        *number = table->keys.count;
        TRY(add_column(table, &column));
    }
    if (table->columns[*number].reading == table->readings)
        return FAIL_MISUSE(error, TABLE_LABEL, "the column %.*s is given twice", SHOWN(name));
    table->columns[*number].reading = table->readings;
    return HYB_OK;
}

hyb_status hyb_table_set_format(hyb_table *table, const hyb_column *column, const char *format,
                                hyb_error *error) {
    if (!table || !column || !format) return FAIL_NULL(error);
    if (strlen(format) > HYB_MAX_FORMAT || !is_utf8((const uint8_t *)format, strlen(format)))
        return FAIL_MISUSE(error, TABLE_LABEL, "a column's format is at most %d bytes of UTF-8",
                           HYB_MAX_FORMAT);
    uint32_t number = 0;
    table->readings++;
    if (table->failure.status != HYB_OK || find_column(table, column, &number) != HYB_OK)
        return pass_on(&table->failure, error);
    memcpy(table->columns[number].format, format, strlen(format) + 1);
    return HYB_OK;
}

hyb_status hyb_table_decide(hyb_table *table, table_column *column, hyb_column_kind kind) {
    column->kind = kind;
    column->undecided = false;
    column->has_values = kind == HYB_COLUMN_CATEGORY && column->rows;
    return column->has_values ? hyb_sorter_add(table->rows, column->key,
                                               &(hyb_run){0, column->rows}, 1, &table->failure)
                              : HYB_OK;
}

#define FAIL_IN_COLUMN(f, status, format, ...)                                                     \
    FAIL(&(f)->table->failure, status, TABLE_LABEL, "column %.*s" format,                          \
         (int)min64((f)->column->name_size, 60), (f)->column->key, __VA_ARGS__)

static hyb_status find_field(feed *f, const struct ArrowSchema *schema, const char *name) {
    f->child = -1;
    if (strcmp(schema->format, "+s") != 0 || hyb_is_extension(schema)) return HYB_OK;
    for (int64_t i = 0; i < schema->n_children; i++) {
        if (!schema->children[i]->name || strcmp(schema->children[i]->name, name) != 0) continue;
        if (f->child >= 0)
            return FAIL_IN_COLUMN(f, HYB_ERROR_MISUSE, ": %s", "two fields have that name");
        f->child = i;
    }
    return f->child >= 0 ? HYB_OK
                         : FAIL_IN_COLUMN(f, HYB_ERROR_NOT_FOUND, ": %s",
                                          "the data has no field of that name");
}

static hyb_status check_type(feed *f, const struct ArrowSchema *schema) {
    table_column *const column = f->column;
    const bool ordered = column->kind == HYB_COLUMN_ORDERED;
    const char *const refused = hyb_field_type_of(schema, ordered, &f->type);
    if (refused)
        return FAIL_IN_COLUMN(f, HYB_ERROR_KIND, ": the type %.60s is not supported in %s", refused,
                              ordered ? "an ordered column" : "a category");
    const hyb_value_type given = hyb_cell_value_type(&f->type.value);
    if (ordered && !hyb_type_join(&column->slicer->type, given))
        return FAIL_IN_COLUMN(f, HYB_ERROR_KIND, ": %s follow %s", hyb_type_name(given),
                              hyb_type_name(column->slicer->type));
    if (ordered || (f->type.value.meaning == CELL_NULL && !f->type.is_list)) return HYB_OK;
    const hyb_column_kind kind = f->type.is_list ? HYB_COLUMN_LIST : HYB_COLUMN_CATEGORY;
    if (column->undecided) return hyb_table_decide(f->table, column, kind);
    return column->kind == kind
               ? HYB_OK
               : FAIL_IN_COLUMN(f, HYB_ERROR_KIND, ": %s", "lists are mixed with single values");
}

/* ---- Cells ---- */

static hyb_status refuse_cell(const feed *f, hyb_status status, uint64_t row, field text,
                              const char *cause) {
    return FAIL_IN_COLUMN(f, status, ", row %" PRIu64 ": \"%.*s\" %s", row, SHOWN(text), cause);
}

static hyb_status refuse_code(const feed *f, uint64_t row) {
    return FAIL_IN_COLUMN(f, HYB_ERROR_MISUSE,
                          ", row %" PRIu64 ": the code is not in the column's dictionary", row);
}

static hyb_status sort_rows(const feed *f, field cell, const hyb_run *rows, size_t count) {
    char room[NAME_ROOM], name[HYB_MAX_NAME + 1];
    const field value = hyb_cell_name(&f->type.value, cell, room);
    const size_t front = f->column->name_size + 1;
    if (value.size > HYB_MAX_NAME - front)
        return refuse_cell(f, HYB_ERROR_LIMIT, rows->start, value,
                           "is too long: an index's whole name has at most 500 bytes");
    if (memchr(value.start, 0, value.size))
        return refuse_cell(f, HYB_ERROR_MISUSE, rows->start, value, "is followed by a null byte");
    if (!is_utf8((const uint8_t *)value.start, value.size))
        return refuse_cell(f, HYB_ERROR_MISUSE, rows->start, value, "is not UTF-8");
    memcpy(name, f->column->key, front);
    memcpy(name + front, value.start, value.size);
    f->column->has_values = true;
    name[front + value.size] = '\0';
    return hyb_sorter_add(f->table->rows, name, rows, count, &f->table->failure);
}

static hyb_status flush_slice(const feed *f) {
    slice *const s = f->table->slice;
    const uint32_t codes = s->distinct.count + 1;
    memset(s->ends, 0, (codes + 1) * sizeof *s->ends);
    for (uint32_t i = 0; i < s->count; i++) s->ends[s->codes[i] + 1]++;
    for (uint32_t code = 1; code < codes; code++) s->ends[code] += s->ends[code - 1];
    for (uint32_t i = 0; i < s->count; i++)
        s->grouped[s->ends[s->codes[i]]++] = (hyb_run){s->rows[i], s->rows[i] + 1};
    for (uint32_t code = 0, start = 0; code < codes; start = s->ends[code++])
        if (s->ends[code] > start)
            TRY(sort_rows(f, code ? dictionary_key(&s->distinct, code - 1) : (field){NULL, 0},
                          s->grouped + start, s->ends[code] - start));
    hyb_dictionary_clear(&s->distinct);
    s->count = 0;
    return hyb_unless_cancelled(TABLE_LABEL, &f->table->failure);
}

ALWAYS_INLINE hyb_status add_to_slice(const feed *f, const struct ArrowArray *array, size_t i,
                                      uint64_t row) {
    slice *const s = f->table->slice;
    field cell;
    if (!value_at(&f->type, array, i, &cell)) return refuse_code(f, row);
    uint32_t code = cell.start ? dictionary_find(&s->distinct, cell) + 1 : 0;
    if (UNLIKELY(cell.start && !code)) {
        if (s->distinct.text_size > MOST_SLICE_TEXT) TRY(flush_slice(f));
        if (!hyb_dictionary_add(&s->distinct, cell))
            return FAIL_MEMORY(&f->table->failure, TABLE_LABEL);
        code = s->distinct.count;
    }
    s->codes[s->count] = code;
    s->rows[s->count] = row;
    return LIKELY(++s->count < SLICE_CELLS) ? HYB_OK : flush_slice(f);
}

static hyb_status read_category(const feed *f, const struct ArrowArray *array, size_t first,
                                size_t count) {
    const uint64_t row = f->column->rows;
    for (size_t i = 0; i < count; i++) TRY(add_to_slice(f, array, first + i, row + i));
    return flush_slice(f);
}

static hyb_status read_lists(const feed *f, const struct ArrowArray *array, size_t first,
                             size_t count) {
    const hyb_cell_type *const list = &f->type.list;
    const bool fixed = list->layout == LAID_FIXED;
    for (size_t i = 0, at = first + (size_t)array->offset; i < count; i++, at++) {
        if (is_null_at(array, at)) continue;
        const size_t end = fixed ? (at + 1) * list->width : offset_at(array, list->width, at + 1);
        for (size_t j = fixed ? at * list->width : offset_at(array, list->width, at); j < end; j++)
            TRY(add_to_slice(f, array->children[0], j, f->column->rows + i));
    }
    return flush_slice(f);
}

static hyb_status read_ordered(const feed *f, const struct ArrowArray *array, size_t first,
                               size_t count) {
    hyb_slicer *const slicer = f->column->slicer;
    const hyb_cell_type *const cells = &f->type.value;
    const bool is_scaled = !f->type.is_coded && cells->width == sizeof(int64_t) &&
                           cells->meaning >= CELL_SIGNED && cells->meaning != CELL_UNSIGNED &&
                           cells->meaning != CELL_FLOAT;
    for (size_t i = 0, at = first + (size_t)array->offset; i < count; i++, at++) {
        if (is_scaled && !is_null_at(array, at)) { /* the usual case needs no conversion */
            const field cell = {(const char *)array->buffers[1] + at * sizeof(int64_t),
                                sizeof(int64_t)};
            TRY(slicer_add(slicer, scaled_value(signed_in(cell), cells->exponent),
                           &f->table->failure));
            continue;
        }
        hyb_value value = {.encoding = ENCODED_MISSING};
        field cell;
        char room[NAME_ROOM];
        hyb_value_type type = TYPE_NONE;
        if (!value_at(&f->type, array, first + i, &cell))
            return refuse_code(f, f->column->rows + i);
        const char *const fault =
            cell.start ? hyb_cell_value(&f->type.value, cell, &type, &value) : NULL;
        if (fault)
            return refuse_cell(f, HYB_ERROR_MISUSE, f->column->rows + i,
                               hyb_cell_name(&f->type.value, cell, room), fault);
        if (type != TYPE_NONE && !hyb_type_join(&slicer->type, type))
            return FAIL_IN_COLUMN(f, HYB_ERROR_MISUSE,
                                  ", row %" PRIu64 ": \"%.*s\" " TYPE_MISMATCH "%s",
                                  f->column->rows + i, SHOWN(cell), hyb_type_name(slicer->type));
        TRY(slicer_add(slicer, value, &f->table->failure));
    }
    return hyb_unless_cancelled(TABLE_LABEL, &f->table->failure);
}

static hyb_status read_batch(const feed *f, const struct ArrowArray *batch) {
    const struct ArrowArray *const array = f->child < 0 ? batch
                                           : f->child < batch->n_children
                                               ? batch->children[f->child]
                                               : NULL;
    const size_t first = f->child < 0 ? 0 : (size_t)batch->offset, count = (size_t)batch->length;
    const char *fault = hyb_array_fault(batch, 0);
    if (fault || (fault = hyb_array_fault(array, (uint64_t)first + count)) ||
        (fault = hyb_field_fault(&f->type, array)))
        return FAIL_IN_COLUMN(f, HYB_ERROR_MISUSE,
                              ": the Arrow data from row %" PRIu64 " on is malformed: %s",
                              f->column->rows, fault);
    assert(array); /* since NULL is a fault */
    for (size_t i = 0; f->child >= 0 && batch->null_count && i < count; i++)
        if (is_null_at(batch, first + i))
            return FAIL(&f->table->failure, HYB_ERROR_MISUSE, TABLE_LABEL,
                        "row %" PRIu64 " is a null struct", f->column->rows + i);
    if (f->column->slicer)
        TRY(read_ordered(f, array, first, count));
    else if (f->type.is_list)
        TRY(read_lists(f, array, first, count));
    else if (f->column->kind == HYB_COLUMN_CATEGORY && !f->column->undecided)
        TRY(read_category(f, array, first, count));
    f->column->rows += count;
    return HYB_OK;
}

static hyb_status read_column(hyb_table *table, const struct ArrowSchema *schema,
                              const struct ArrowArray *batch, const hyb_column *column) {
    uint32_t number = 0;
    TRY(find_column(table, column, &number));
    feed f = {.table = table, .column = &table->columns[number]};
    TRY(find_field(&f, schema, column->name));
    TRY(check_type(&f, f.child < 0 ? schema : schema->children[f.child]));
    return batch ? read_batch(&f, batch) : HYB_OK;
}

/* The number should be an errno, but DuckDB's is -1, which here would mean HYB_CAUSE_DATABASE. */
static hyb_status fail_stream(hyb_table *table, struct ArrowArrayStream *stream, int number,
                              hyb_error *error) {
    const char *const cause = stream->get_last_error(stream);
    errno = number = number > 0 ? number : EIO;
    if (cause)
        (void)FAIL_BECAUSE(number, &table->failure, HYB_ERROR_IO, TABLE_LABEL,
                           "cannot read the stream: %s", cause);
    else
        fail_errno(&table->failure, TABLE_LABEL, "read the stream");
    return pass_on(&table->failure, error);
}

hyb_status hyb_table_read_array(hyb_table *table, const struct ArrowSchema *schema,
                                const struct ArrowArray *array, const hyb_column *columns,
                                size_t count, hyb_error *error) {
    if (!table || !schema || (count && !columns)) return FAIL_NULL(error);
    if (table->failure.status != HYB_OK) return pass_on(&table->failure, error);
    hyb_status status = HYB_OK;
    table->readings++;
    for (size_t i = 0; status == HYB_OK && i < count; i++)
        status = read_column(table, schema, array, &columns[i]);
    return status == HYB_OK ? HYB_OK : pass_on(&table->failure, error);
}

hyb_status hyb_table_read(hyb_table *table, struct ArrowArrayStream *stream,
                          const hyb_column *columns, size_t count, hyb_error *error) {
    if (!table || !stream || !stream->release || (count && !columns)) return FAIL_NULL(error);
    if (table->failure.status != HYB_OK) return pass_on(&table->failure, error);
    struct ArrowSchema schema;
    int number = stream->get_schema(stream, &schema);
    if (number) return fail_stream(table, stream, number, error);
    hyb_status status = hyb_table_read_array(table, &schema, NULL, columns, count, error);
    for (struct ArrowArray batch; status == HYB_OK; batch.release(&batch)) {
        if ((number = stream->get_next(stream, &batch)) || !batch.release) break;
        status = hyb_table_read_array(table, &schema, &batch, columns, count, error);
    }
    if (number) status = fail_stream(table, stream, number, error);
    schema.release(&schema);
    return status;
}

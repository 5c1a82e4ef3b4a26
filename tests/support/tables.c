#include "tests/support/tables.h"

#include "format/error.h"

typedef struct {
    struct ArrowSchema schema;
    const struct ArrowArray *array;
    uint32_t given, released;
} source;

static void release_schema(struct ArrowSchema *schema) {
    ((source *)schema->private_data)->released++;
}
static void release_array(struct ArrowArray *array) { ((source *)array->private_data)->released++; }
static void release_stream(struct ArrowArrayStream *stream) { stream->release = NULL; }

static int get_schema(struct ArrowArrayStream *stream, struct ArrowSchema *out) {
    source *const s = stream->private_data;
    *out = s->schema;
    out->private_data = s;
    out->release = release_schema;
    s->given++;
    return 0;
}

static int get_next(struct ArrowArrayStream *stream, struct ArrowArray *out) {
    source *const s = stream->private_data;
    if (!s->array) return EIO;
    *out = *s->array;
    out->private_data = s;
    out->release = s->given == 1 ? release_array : NULL;
    s->given = 2;
    return 0;
}

static const char *get_error(struct ArrowArrayStream *stream) {
    return stream->private_data ? "the well ran dry" : NULL;
}

hyb_status read_array(hyb_table *table, struct ArrowSchema schema, const struct ArrowArray *array,
                      hyb_column column) {
    source s = {schema, array, 0, 0};
    struct ArrowArrayStream stream = {get_schema, get_next, get_error, release_stream, &s};
    const hyb_status status = hyb_table_read(table, &stream, &column, 1, &failure);
    assert_true(s.given == s.released && stream.release);
    return status;
}

hyb_status add_rows(hyb_transaction *changes, int64_t first, int64_t count, unsigned flags) {
    enum { MOST = 1 << 16 };
    static int64_t numbers[2][MOST];
    assert_true(count <= MOST);
    for (int64_t i = 0; i < count; i++) numbers[0][i] = (numbers[1][i] = first + i) % 3;
    hyb_table *table = NULL;
    hyb_status status = hyb_table_create(".", &table, &failure);
    for (size_t i = 0; i < 2 && status == HYB_OK; i++)
        status = read_array(table, (struct ArrowSchema){.format = "l"},
                            &(struct ArrowArray){count, .n_buffers = 2,
                                                 .buffers = (const void *[]){NULL, numbers[i]}},
                            i ? (hyb_column){"n", HYB_COLUMN_ORDERED}
                              : (hyb_column){"k", HYB_COLUMN_CATEGORY});
    if (status == HYB_OK)
        status = hyb_transaction_add_table(changes, table, NULL, 0, flags, NULL, NULL, &failure);
    hyb_table_free(table);
    return status;
}

uint64_t count_in(hyb_catalog *catalog, const char *expression) {
    hyb_snapshot *snapshot = NULL;
    hyb_result *result = NULL;
    uint64_t ones = 0;
    const bool counted =
        hyb_snapshot_begin(catalog, &snapshot, &failure) == HYB_OK &&
        hyb_snapshot_evaluate(snapshot, expression, 0, &result, &failure) == HYB_OK &&
        hyb_result_skip(result, HYB_NONE, &ones, &failure) == HYB_OK;
    hyb_snapshot_end(snapshot);
    hyb_result_close(result);
    return counted ? ones : HYB_NONE;
}

bool has_rows(hyb_catalog *catalog, uint64_t rows) {
    if (!rows) return count_in(catalog, "*") == HYB_NONE && failure.status == HYB_ERROR_NOT_FOUND;
    return count_in(catalog, "not k/0") == rows - (rows + 2) / 3 &&
           count_in(catalog, "n >= 1") == rows - 1 && count_in(catalog, "k/* xor n >= 0") == 0;
}

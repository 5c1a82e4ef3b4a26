/* A hostile archive as a table: evaluating over it, counting by its columns, restoring it and
 * appending to it. */
#include <limits.h>

#include "fuzz/harness.h"
#include "hybmap/arrow.h"
#include "tests/support/reseal.h"

enum { MOST_COLUMNS = 8, MOST_BITS_READ = 1 << 20 };

typedef struct {
    char names[MOST_COLUMNS][HYB_MAX_NAME + 1];
    hyb_column columns[MOST_COLUMNS];
    size_t count;
} table_columns;

static bool note_column(const hyb_column *column, uint64_t rows, void *context) {
    (void)rows;
    table_columns *const t = context;
    snprintf(t->names[t->count], sizeof *t->names, "%s", column->name);
    t->columns[t->count] = (hyb_column){t->names[t->count], column->kind};
    return ++t->count < MOST_COLUMNS;
}

static bool require_some(const char *value, uint64_t count, void *context) {
    (void)context;
    REQUIRE(value && count);
    return true;
}

static void ask(hyb_snapshot *snapshot, const table_columns *t, const char *text, unsigned flags) {
    hyb_result *result = NULL;
    uint64_t positions[64], ones = 0;
    size_t count = 0;
    if (hyb_snapshot_evaluate(snapshot, text, flags | HYB_EVALUATE_MISSING_OK, &result, NULL))
        return;
    const hyb_result_info *const info = hyb_result_describe(result);
    REQUIRE(info->length <= HYB_MAX_LENGTH);
    for (size_t part = 0; part < info->part_count; part++) {
        hyb_result_seek(result, part, 0, NULL);
        hyb_result_skip(result, HYB_NONE, &ones, NULL);
        hyb_result_seek(result, part, 0, NULL);
        hyb_result_read_positions(result, positions, COUNT_OF(positions), &count, NULL);
    }
    for (size_t i = 0; i < t->count && !info->part_names && info->length < MOST_BITS_READ; i++)
        hyb_snapshot_count_by(snapshot, t->names[i], &(hyb_node){HYB_NODE_RESULT, result, 0}, flags,
                              require_some, NULL, NULL);
    hyb_result_close(result);
}

static void ask_all(hyb_snapshot *snapshot, const table_columns *t, unsigned flags) {
    static const char *const forms[][2] = {{"\"", "\" between -1 and 2.5"},
                                           {"not \"", "\" > 0.1"},
                                           {"\"", "/\"* xor \"a/x\""},
                                           {"not \"", "/absent\""},
                                           {"\"", "\"/"}};
    ask(snapshot, t, "*", flags);
    ask(snapshot, t, "a* or not b*", flags);
    for (size_t i = 0; i < t->count; i++)
        for (size_t j = 0; j < COUNT_OF(forms); j++) {
            char text[2 * HYB_MAX_NAME];
            snprintf(text, sizeof text, "%s%s%s", forms[j][0], t->names[i], forms[j][1]);
            ask(snapshot, t, text, flags);
        }
}

/* ---- A stream of one row, which has the number 5 or a null ---- */

static hyb_status append_row(hyb_transaction *changes, const table_columns *t, bool of_nulls) {
    hyb_table *table = NULL;
    hyb_status status = hyb_table_create(scratch_path(""), &table, NULL);
    for (size_t i = 0; i < t->count && status == HYB_OK; i++) {
        const char *const format = of_nulls || t->columns[i].kind == HYB_COLUMN_LIST ? "n" : "l";
        const struct ArrowArray row = {1, .n_buffers = 2,
                                       .buffers = (const void *[]){NULL, &(int64_t){5}}};
        status = hyb_table_read_array(table, &(struct ArrowSchema){.format = format}, &row,
                                      &t->columns[i], 1, NULL);
    }
    if (status == HYB_OK)
        status = hyb_transaction_add_table(changes, table, NULL, 0, HYB_CATALOG_APPEND, NULL, NULL,
                                           NULL);
    hyb_table_free(table);
    return status;
}

/* Whatever is committed must be sound. */
static void change(hyb_snapshot *snapshot, const table_columns *t, uint64_t choice) {
    char copy[PATH_MAX];
    hyb_transaction *changes = NULL;
    snprintf(copy, sizeof copy, "%s", scratch_path("copy"));
    REQUIRE(hyb_transaction_begin_archive(copy, &changes, NULL) == HYB_OK);
    if (hyb_transaction_import(changes, snapshot, "", 0, NULL) == HYB_OK && t->count) {
        append_row(changes, t, choice & 16);
        if (choice & 32)
            hyb_transaction_rename(changes, t->names[0], t->names[t->count - 1],
                                   HYB_CATALOG_REPLACE, NULL);
        if (choice & 64) hyb_transaction_remove(changes, t->names[0], NULL);
    }
    if (hyb_transaction_commit(changes, NULL) == HYB_OK)
        REQUIRE(hyb_catalog_check(copy, NULL, NULL, NULL) == HYB_OK);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    fuzz_input in = {data, size};
    const uint64_t choice = choice_for(in);
    const char *const path = scratch_path("archive");
    uint8_t *const image = take_image(&in, &size);
    reseal_archive(image, size);
    write_scratch(path, image, size);
    free(image);

    hyb_catalog *catalog = NULL;
    hyb_snapshot *snapshot = NULL;
    table_columns t = {0};
    if (hyb_catalog_open(path, 0, &catalog, NULL) != HYB_OK) return 0;
    REQUIRE(hyb_snapshot_begin(catalog, &snapshot, NULL) == HYB_OK);
    hyb_snapshot_columns(snapshot, note_column, &t, NULL);
    ask_all(snapshot, &t, open_flags_of(choice));
    change(snapshot, &t, choice);
    hyb_snapshot_end(snapshot);
    hyb_catalog_close(catalog);
    return 0;
}

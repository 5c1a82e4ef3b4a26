/* Whether a column's entries make a whole column. */
#include "table/ordered.h"
#include "table/schema.h"

hyb_status hyb_verify_ordered_entry(hyb_snapshot *snapshot, const char *name, uint64_t *rows,
                                    hyb_error *error) {
    hyb_index *index = NULL;
    hyb_ordered column;
    TRY(hyb_snapshot_get(snapshot, name, 0, &index, error));
    hyb_status status = hyb_ordered_open(index, &column, error);
    if (status == HYB_OK) status = hyb_ordered_verify(index, error);
    if (status == HYB_OK) *rows = column.rows;
    hyb_close(index);
    return status;
}

/* splitmix64's finaliser. */
static uint64_t hash_of(uint64_t position) {
    position = (position ^ position >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    position = (position ^ position >> 27) * UINT64_C(0x94d049bb133111eb);
    return position ^ position >> 31;
}

/* Adds hash(end) - hash(start) for each run. If the runs of all values cover each row exactly once,
 * the inner ends cancel. That tests a partition in constant memory, with one index open at a time.
 */
static hyb_status add_run_hashes(hyb_snapshot *snapshot, const char *name, uint64_t *sum,
                                 hyb_error *error) {
    hyb_index *index = NULL;
    hyb_run runs[256];
    hyb_status status = hyb_snapshot_get(snapshot, name, 0, &index, error);
    hyb_iterator iterator = {index, 0, true};
    for (size_t count = COUNT_OF(runs); status == HYB_OK && count == COUNT_OF(runs);) {
        status = hyb_read_runs(&iterator, runs, COUNT_OF(runs), &count, error);
        for (size_t i = 0; i < count; i++) *sum += hash_of(runs[i].end) - hash_of(runs[i].start);
        if (status == HYB_OK) status = hyb_unless_cancelled(snapshot->catalog->path, error);
    }
    hyb_close(index);
    return status;
}

/* The records alone give the lengths and the ones, so most faults are found with no index open. */
hyb_status hyb_require_whole(hyb_snapshot *snapshot, const hyb_schema *schema, const char *key,
                             hyb_column_kind kind, uint64_t rows, hyb_error *error) {
    const char *const path = snapshot->catalog->path;
    uint64_t ones = 0, sum = 0;
    for (hyb_brief value = {0};; ones += value.ones) {
        TRY(hyb_next_value(snapshot, schema, key, &value, error));
        if (!*value.name) break;
        if (value.kind != HYB_KIND_BITVECTOR || value.length != rows)
            return FAIL_MISUSE(
                error, path,
                "%.60s would be a value of the column %.*s, so it must be a bitvector "
                "with a length of %" PRIu64 " rows",
                value.name, SHOWN(name_in_key(key)), rows);
    }
    if (kind == HYB_COLUMN_LIST) return HYB_OK;
    for (hyb_brief value = {0}; ones == rows;) {
        TRY(hyb_next_value(snapshot, schema, key, &value, error));
        if (!*value.name) break;
        TRY(add_run_hashes(snapshot, value.name, &sum, error));
    }
    return ones == rows && sum == hash_of(rows) - hash_of(0)
               ? HYB_OK
               : FAIL_MISUSE(error, path,
                             "some rows of the column %.*s would have %s; replace, rename or "
                             "remove the whole column by its name",
                             SHOWN(name_in_key(key)), ones < rows ? "no value" : "two values");
}

/* Each input is read as a table, as a BED file, and as that file's sizes. A sorter that spills all
 * the time must give what one with room does. Names must be valid and in order, each row of a table
 * must have one value a column, and whatever is refused must be reported. */
#include <limits.h>

#include "catalog/transaction.h"
#include "cli/groups/groups.h"
#include "fuzz/harness.h"

/* Gives a digest of what it has read, or 0 if that was refused. */
typedef uint64_t gatherer(groups *all, char *path, uint64_t choice);

typedef struct {
    uint64_t digest, ones, rows;
} table_sums;

static bool sum_entry(const hyb_entry *entry, void *context) {
    table_sums *const sums = context;
    sums->digest = 31 * sums->digest + entry->ones + entry->bytes +
                   choice_for((fuzz_input){(const uint8_t *)entry->name, strlen(entry->name)});
    sums->ones += entry->ones;
    if (entry->kind == HYB_KIND_BITVECTOR) sums->rows = entry->length;
    return true;
}

static uint64_t digest_table(hyb_table *rows, const column_rules *rules, size_t categories) {
    hyb_transaction *changes = NULL;
    table_sums sums = {0};
    REQUIRE(hyb_transaction_begin_archive(scratch_path("archive"), &changes, NULL) == HYB_OK);
    REQUIRE(hyb_transaction_add_table(changes, rows, NULL, 0, 0, NULL, NULL, NULL) == HYB_OK);
    hyb_snapshot view = changes->destination->view(changes);
    REQUIRE(hyb_snapshot_list(&view, NULL, sum_entry, &sums, NULL) == HYB_OK);
    REQUIRE(rules->table.kinds[0] == HYB_COLUMN_LIST || sums.ones == sums.rows * categories);
    hyb_transaction_abort(changes);
    return sums.digest | 1;
}

static uint64_t gather_table(groups *all, char *path, uint64_t choice) {
    static const char *const columns[][2] = {{"1"}, {"2", "1"}, {"town"}, {"town", "3"}};
    const uint8_t kinds[] = {(uint8_t)((choice >> 16 & 7) % 3), choice >> 19 & HYB_COLUMN_ORDERED};
    column_rules rules = {{.count = 1 + (choice & 1),
                           .kinds = kinds,
                           .stated = {.header = choice & 2 ? UNSTATED : (choice >> 2 & 3) % 3,
                                      .quotes = (choice >> 4 & 3) % 3,
                                      .odd_rows = (choice >> 25 & 3) % 3,
                                      .delimiter = "\0\0\0\0,~ \t"[choice >> 10 & 7],
                                      .start_stated = (choice >> 13 & 3) == 0,
                                      .skip = (choice >> 13 & 7) == 0}},
                          {"\0\0.,"[choice >> 21 & 3], (choice >> 23 & 3) % 3,
                           choice >> 27 & 7 ? NULL : "%d/%m/%y %H:%M"},
                          "\0\0|,"[choice >> 30 & 3],
                          .existing = NULL};
    for (size_t i = 0; i < rules.table.count; i++)
        rules.table.columns[i] = text_field(columns[choice & 3][i]);
    hyb_table *rows = NULL;
    REQUIRE(hyb_table_create(all->directory, &rows, NULL) == HYB_OK);
    input *const in = input_open_text(path);
    const bool read = in && read_table(all, in, &rules, rows);
    const uint64_t digest = read ? digest_table(rows, &rules, all->prefixes.count) : 0;
    input_close(in);
    hyb_table_free(rows);
    return digest;
}

/* Folds the current key's index into a digest. */
static void digest_index(hyb_sorter *rows, uint64_t *digest) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    REQUIRE(hyb_writer_create_memory(&bytes, &size, &(hyb_writer_options){.compact = 1}, &writer,
                                     NULL) == HYB_OK);
    REQUIRE(hyb_writer_append_sorted(writer, rows, NULL) == HYB_OK &&
            hyb_writer_finish(writer, NULL) == HYB_OK);
    REQUIRE(hyb_open_memory(bytes, size, 0, &index, NULL) == HYB_OK);
    *digest = *digest * 31 + choice_for((fuzz_input){bytes, size});
    hyb_close(index);
    free(bytes);
}

static uint64_t gather_bed(groups *all, char *path, uint64_t choice) {
    REQUIRE(hyb_sorter_create(all->directory, &all->rows, NULL) == HYB_OK);
    input *const in = choice & 1 ? input_open_text(path) : NULL;
    const bool sized = in && read_sizes(in, 0, &all->sizes);
    input_close(in);
    if ((!sized && choice & 1) ||
        !group_bed_files(all, &path, 1,
                         (bed_rules){"\0\0.,"[choice >> 1 & 3], (choice >> 5 & 3) % 3,
                                     (choice >> 7 & 3) % 3, (choice >> 3 & 3) % 3}))
        return 0;
    char previous[HYB_MAX_NAME + 1] = "";
    uint64_t digest = 0;
    for (const char *name = NULL;; digest_index(all->rows, &digest)) {
        REQUIRE(hyb_sorter_peek(all->rows, &name, NULL) == HYB_OK);
        if (!name) return digest | 1;
        const hyb_span span = span_of(name);
        REQUIRE(!hyb_name_fault(span) && strcmp(previous, name) < 0);
        memcpy(previous, name, span.size + 1);
        digest += choice_for((fuzz_input){span.bytes, span.size});
    }
}

static uint64_t outcome_of(gatherer *gather, char *path, uint64_t choice, size_t capacity) {
    thresholds.sorted_in_memory = capacity;
    exit_status = 0;
    char directory[PATH_MAX];
    snprintf(directory, sizeof directory, "%s", scratch_path(""));
    groups all = {.directory = directory};
    const uint64_t digest = gather(&all, path, choice);
    REQUIRE(!digest == (exit_status != 0));
    groups_free(&all);
    return digest;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static gatherer *const gatherers[] = {gather_table, gather_bed};
    silence_messages();
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s", scratch_path("input"));
    write_scratch(path, data, size);
    const uint64_t choice = choice_for((fuzz_input){data, size});
    stated_encoding = choice >> 40 & 15 ? NULL : "cp1252";
    for (size_t i = 0; i < COUNT_OF(gatherers); i++)
        REQUIRE(outcome_of(gatherers[i], path, choice, 16 << (choice >> 8 & 3)) ==
                outcome_of(gatherers[i], path, choice, 1 << 14));
    return 0;
}

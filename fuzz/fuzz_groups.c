/* Each input is read as a table, as a BED file, and as that file's sizes. A sorter that spills all
 * the time must give what one with room does. Names must be valid and in order, each row of a table
 * must have one value a column, and whatever is refused must be reported. */
#include <limits.h>

#include "cli/groups/groups.h"
#include "format/record.h"
#include "fuzz/harness.h"

typedef bool gatherer(groups *all, char *path, uint64_t choice);

static bool gather_table(groups *all, char *path, uint64_t choice) {
    static const char *const columns[][2] = {{"1"}, {"2", "1"}, {"town"}, {"town", "3"}};
    table_rules rules = {.count = 1 + (choice & 1),
                         .of_text = true,
                         .stated = {.header = choice & 2 ? UNSTATED : (choice >> 2 & 3) % 3,
                                    .quotes = (choice >> 4 & 3) % 3,
                                    .delimiter = "\0\0\0\0,~ \t"[choice >> 10 & 7],
                                    .start_stated = (choice >> 13 & 3) == 0,
                                    .skip = (choice >> 13 & 7) == 0}};
    for (size_t i = 0; i < rules.count; i++) rules.columns[i] = text_field(columns[choice & 3][i]);
    input *const in = input_open_text(path);
    const bool read = in && group_table(all, in, &rules);
    input_close(in);
    return read;
}

static bool gather_bed(groups *all, char *path, uint64_t choice) {
    input *const in = choice & 1 ? input_open_text(path) : NULL;
    const bool sized = in && read_sizes(in, 0, &all->sizes);
    input_close(in);
    return (sized || !(choice & 1)) &&
           group_bed_files(all, &path, 1,
                           (bed_rules){"\0\0.,"[choice >> 1 & 3], (choice >> 3 & 3) % 3});
}

/* Folds the current key's index into a digest, and returns its ones. */
static uint64_t digest_index(hyb_sorter *rows, uint64_t *digest) {
    void *bytes = NULL;
    size_t size = 0;
    hyb_writer *writer = NULL;
    hyb_index *index = NULL;
    REQUIRE(hyb_writer_create_memory(&bytes, &size, &(hyb_writer_options){.compact = 1}, &writer,
                                     NULL) == HYB_OK);
    REQUIRE(sorts(hyb_sorter_write_runs(rows, writer)) &&
            hyb_writer_finish(writer, NULL) == HYB_OK);
    REQUIRE(hyb_open_memory(bytes, size, 0, &index, NULL) == HYB_OK);
    const uint64_t ones = hyb_ones(index);
    *digest = *digest * 31 + choice_for((fuzz_input){bytes, size});
    hyb_close(index);
    free(bytes);
    return ones;
}

static uint64_t outcome_of(gatherer *gather, char *path, uint64_t choice, size_t capacity) {
    thresholds.sorted_in_memory = capacity;
    exit_status = 0;
    char directory[PATH_MAX], previous[LONGEST_KEY + 1] = "";
    snprintf(directory, sizeof directory, "%s", scratch_path(""));
    groups all = {.directory = directory};
    REQUIRE(hyb_sorter_create(directory, &all.rows, &library_error));
    const bool gathered = gather(&all, path, choice);
    REQUIRE(gathered == (exit_status == 0));
    uint64_t digest = gathered, ones = 0;
    for (const char *name = NULL; gathered;) {
        REQUIRE(sorts(hyb_sorter_next_key(all.rows, &name)));
        if (!name) break;
        const hyb_span span = {(const uint8_t *)name, strlen(name)};
        REQUIRE(!hyb_name_fault(span) && strcmp(previous, name) < 0);
        memcpy(previous, name, span.size + 1);
        digest += choice_for((fuzz_input){span.bytes, span.size});
        ones += digest_index(all.rows, &digest);
    }
    REQUIRE(!gathered || gather != gather_table || ones == all.length * all.prefixes.count);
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
    for (size_t i = 0; i < COUNT_OF(gatherers); i++)
        REQUIRE(outcome_of(gatherers[i], path, choice, 16 << (choice >> 8 & 3)) ==
                outcome_of(gatherers[i], path, choice, 1 << 14));
    return 0;
}

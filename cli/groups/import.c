/* The two forms of catalog import that make groups of indexes. */
#include <libgen.h>
#include <stdlib.h>

#include "cli/groups/groups.h"
#include "cli/indexes.h"
#include "cli/writing.h"

/* Says that an index may be shorter than its sequence, and so has no complement. */
static const hyb_tag unknown_length = {"hybmap.length", "unknown"};

/* `gather` reads the input, and `own` are the options that it heeds. */
static bool import_groups(const arguments *given, option_set own,
                          bool (*gather)(change *c, groups *all)) {
    const char *const store = given->operands[0];
    const char *const option = first_given(
        given, ~(own | WITH(FROM) | LAYOUT_OPTIONS | WITH(REPLACE) | WITH(TAG) | WITH(ARCHIVE)));
    if (option)
        return fail_usage("--%s does not apply to --from %s", option, given->values[OPTION_FROM]);
    change c;
    hyb_writer_options options;
    if (!change_plan(given, &c) || !writer_options_from(given, &options)) return false;
    char *const path = strdup(store);
    if (!path) return fail("out of memory");
    groups all = {
        .directory = hyb_scratch_directory(is_directory(store) ? store : dirname(path)),
        .vacant_in = c.flags & HYB_CATALOG_REPLACE || given->values[OPTION_ARCHIVE] ? NULL : store};
    const bool imported = sorts(hyb_sorter_create(all.directory, &all.rows, &library_error)) &&
                          gather(&c, &all) && groups_store(&all, &c, &options);
    groups_free(&all);
    free(path);
    return imported;
}

static bool gather_table(change *c, groups *all) {
    const arguments *const given = c->given;
    table_rules rules = {.count = given->column_count, .of_text = true};
    if (!rules.count) return fail_usage("--from table needs a --column for each column to index");
    if (given->operand_count > 2) return fail_usage("--from table takes one file");
    for (size_t i = 0; i < rules.count; i++) {
        rules.columns[i] = trim(text_field(given->columns[i]));
        if (strcmp(given->columns[i], "0") == 0) return fail_usage("--column counts from 1");
    }
    if (!option_layout(given, &rules.stated)) return false;
    input *const in = input_open_text(given->operands[1]);
    const bool read = in && group_table(all, in, &rules);
    input_close(in);
    return read;
}

bool import_table(const arguments *given) {
    return import_groups(given, TEXT_OPTIONS & ~WITH(SEQUENCE), gather_table);
}

static bool mark_length_unknown(change *c) {
    for (size_t i = 0; i < c->tag_count; i++)
        if (strcmp(c->tags[i].key, unknown_length.key) == 0)
            return fail_usage("without --sizes, hybmap sets the tag %s itself", unknown_length.key);
    if (c->tag_count == MOST_TAGS)
        return fail_usage("an entry has at most %d tags, and without --sizes one is %s", MOST_TAGS,
                          unknown_length.key);
    c->tags[c->tag_count++] = unknown_length;
    return true;
}

static bool take_sizes(const char *path, char decimal_mark, sequence_sizes *sizes) {
    input *const in = input_open_text(path);
    const bool read = in && read_sizes(in, decimal_mark, sizes);
    input_close(in);
    return read;
}

static bool gather_bed(change *c, groups *all) {
    const arguments *const given = c->given;
    const char *const sizes = given->values[OPTION_SIZES];
    bed_rules rules = {0};
    return option_decimal_mark(given, &rules.decimal_mark) &&
           option_statement(given, OPTION_BLOCKS, OPTION_NO_BLOCKS, &rules.blocks) &&
           (sizes ? take_sizes(sizes, rules.decimal_mark, &all->sizes) : mark_length_unknown(c)) &&
           group_bed_files(all, given->operands + 1, given->operand_count - 1, rules);
}

bool import_bed(const arguments *given) {
    return import_groups(given, BED_OPTIONS | WITH(DECIMAL_MARK), gather_bed);
}

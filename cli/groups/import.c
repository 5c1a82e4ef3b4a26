/* The two forms of catalog import that make groups of indexes. */
#include <libgen.h>
#include <stdlib.h>

#include "cli/groups/groups.h"
#include "cli/indexes.h"
#include "cli/writing.h"

typedef bool importer(change *c, groups *all, hyb_writer_options *options);

/* `own` are the options that the importer heeds. */
static bool import_groups(const arguments *given, option_set own, importer *import) {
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
    groups all = {.directory = is_directory(store) ? store : dirname(path),
                  .vacant_in = c.flags || given->values[OPTION_ARCHIVE] ? NULL : store};
    const bool imported = import(&c, &all, &options);
    groups_free(&all);
    free(path);
    return imported;
}

static bool column_rules_from(const arguments *given, column_rules *rules) {
    const char *const separator = given->values[OPTION_LIST_SEPARATOR];
    uint32_t order = 0;
    const char *const dates = given->values[OPTION_DATE_FORMAT];
    *rules = (column_rules){.table = {.count = given->column_count, .kinds = given->column_kinds},
                            .formats.date_format = dates,
                            .list_separator = *(separator ? separator : "")};
    if (!given->column_count)
        return fail_usage(
            "--from table needs a --column, --ordered or --list for each column to index");
    if (given->operand_count > 2) return fail_usage("--from table takes one file");
    for (size_t i = 0; i < given->column_count; i++) {
        rules->table.columns[i] = trim(text_field(given->columns[i]));
        if (strcmp(given->columns[i], "0") == 0) return fail_usage("--column counts from 1");
    }
    if (separator && (strlen(separator) != 1 || (uint8_t)*separator >= 0x80))
        return fail_usage("--list-separator takes one ASCII character, not \"%s\"", separator);
    const char *const for_ordered =
        first_given(given, WITH(DECIMAL_MARK) | WITH(DATE_ORDER) | WITH(DATE_FORMAT));
    if (for_ordered && !given->values[OPTION_ORDERED])
        return fail_usage("--%s does not apply without --ordered", for_ordered);
    if (given->values[OPTION_LIST_SEPARATOR] && !given->values[OPTION_LIST])
        return fail_usage("--list-separator does not apply without --list");
    if (dates && (strstr(dates, "%Z") || strstr(dates, "%s") || strlen(dates) >= HYB_MAX_FORMAT))
        return fail_usage("--date-format must have fewer than %d bytes, and must not use %%Z or "
                          "%%s, which depend on this machine's time zone",
                          HYB_MAX_FORMAT);
    if (!option_choice(given, OPTION_DATE_ORDER, &order)) return false;
    if (given->values[OPTION_DATE_ORDER])
        rules->formats.date_order = order ? MONTH_FIRST : DAY_FIRST;
    return option_decimal_mark(given, &rules->formats.decimal_mark) &&
           option_layout(given, &rules->table.stated);
}

static bool import_columns(change *c, groups *all, hyb_writer_options *options) {
    const arguments *const given = c->given;
    column_rules rules;
    if (given->values[OPTION_APPEND] &&
        (given->values[OPTION_REPLACE] || given->values[OPTION_ARCHIVE]))
        return fail_usage(
            "--append adds rows to a catalog, so it takes neither --replace nor --archive");
    if (!column_rules_from(given, &rules)) return false;
    if (!given->values[OPTION_OPTIMIZE]) options->optimize = HYB_OPTIMIZE_SPEED;
    const char *const store = given->operands[0];
    hyb_catalog *old = NULL;
    note_store(store);
    rules.appends = given->values[OPTION_APPEND];
    if ((rules.appends || (given->values[OPTION_REPLACE] && !given->values[OPTION_ARCHIVE])) &&
        hyb_catalog_open(store, 0, &old, NULL) == HYB_OK) {
        const bool begun = succeeds(hyb_snapshot_begin(old, &rules.existing, &library_error));
        hyb_catalog_close(old);
        if (!begun) return false;
    }
    hyb_table *rows = NULL;
    input *const in = input_open_text(given->operands[1]);
    const bool read = in && succeeds(hyb_table_create(all->directory, &rows, &library_error)) &&
                      read_table(all, in, &rules, rows);
    input_close(in);
    hyb_snapshot_end(rules.existing);
    const bool imported =
        read && change_begin(c, HYB_CATALOG_CREATE) &&
        change_end(c, change_accepted(c, hyb_transaction_add_table(c->transaction, rows, c->tags,
                                                                   c->tag_count, c->flags, options,
                                                                   NULL, &library_error)));
    hyb_table_free(rows);
    return imported;
}

bool import_table(const arguments *given) {
    return import_groups(given,
                         (TEXT_OPTIONS & ~WITH(SEQUENCE)) | TABLE_OPTIONS | WITH(DECIMAL_MARK),
                         import_columns);
}

static bool add_own_tag(change *c, const char *key, const char *value) {
    for (size_t i = 0; i < c->tag_count; i++)
        if (strcmp(c->tags[i].key, key) == 0)
            return fail_usage("hybmap sets the tag %s itself", key);
    if (c->tag_count == MOST_TAGS)
        return fail_usage("an entry has at most %d tags, and hybmap adds %s", MOST_TAGS, key);
    c->tags[c->tag_count++] = (hyb_tag){key, value};
    return true;
}

static bool take_sizes(const char *path, char decimal_mark, sequence_sizes *sizes) {
    input *const in = input_open_text(path);
    const bool read = in && read_sizes(in, decimal_mark, sizes);
    input_close(in);
    return read;
}

bool bed_rules_from(const arguments *given, bed_rules *rules) {
    *rules = (bed_rules){0};
    return option_decimal_mark(given, &rules->decimal_mark) &&
           option_statement(given, OPTION_ONE_BASED, OPTION_ZERO_BASED, &rules->one_based) &&
           option_odd_rows(given, &rules->odd_rows) &&
           option_statement(given, OPTION_BLOCKS, OPTION_NO_BLOCKS, &rules->blocks);
}

static bool import_intervals(change *c, groups *all, hyb_writer_options *options) {
    const arguments *const given = c->given;
    const char *const sizes = given->values[OPTION_SIZES];
    bed_rules rules;
    all->name = given->values[OPTION_NAME];
    if (all->name && given->operand_count > 2) return fail_usage("--name is for one file");
    if (all->name && (!*all->name || strchr(all->name, '/')))
        return fail_usage("--name takes a name with no slash");
    return bed_rules_from(given, &rules) &&
           (sizes ? take_sizes(sizes, rules.decimal_mark, &all->sizes)
                  : add_own_tag(c, "hybmap.length", "unknown")) &&
           add_own_tag(c, "hybmap.group", "sequences") &&
           succeeds(hyb_sorter_create(all->directory, &all->rows, &library_error)) &&
           group_bed_files(all, given->operands + 1, given->operand_count - 1, rules) &&
           groups_store(all, c, options);
}

bool import_bed(const arguments *given) {
    return import_groups(given, BED_OPTIONS | BED_READING_OPTIONS, import_intervals);
}

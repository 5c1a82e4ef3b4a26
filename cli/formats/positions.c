/* positions: decimal numbers in any order, as a list or as one column of a table. */
#include "cli/formats/formats.h"
#include "cli/input/list.h"
#include "cli/input/table.h"

static bool take_position(void *ranges, uint64_t position) {
    return sorter_add(ranges, position, position + 1);
}

static bool read_positions(const importing *job, sorter *ranges, void *unused) {
    (void)unused;
    const import_settings *const settings = job->settings;
    if (settings->column) {
        const table_rules rules = {{trim(text_field(settings->column))},
                                   1,
                                   false,
                                   settings->decimal_mark,
                                   position_limit(job)};
        return read_table(job->in, &rules, sorter_add, ranges);
    }
    const list_rules rules = {.decimal_mark = settings->decimal_mark,
                              .limit = position_limit(job),
                              .recognised = job->recognised};
    return read_list(job->in, &rules, take_position, ranges);
}

static bool import(importing *job) { return import_unsorted(job, read_positions, NULL); }

static bool write_positions(const exporting *job, hyb_run run) {
    char line[DECIMAL_LINE_ROOM];
    for (uint64_t position = run.start; position < run.end; position++)
        if (!output_write(job->out, line, format_decimal(line, position, '\n'))) return false;
    return true;
}

static bool export(const exporting *job) {
    return end_of_set(job) != HYB_NONE && export_runs(job, write_positions);
}

const format positions_format = {"positions", import, export, .is_text = true};

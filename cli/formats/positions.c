/* positions: decimal numbers in any order, as a list or as one column of a table. */
#include "cli/formats/formats.h"
#include "cli/input/list.h"

static bool take_cell(void *numbers, uint64_t value, uint64_t unused) {
    (void)unused;
    return values_add(numbers, &value, 1);
}

static bool read_numbers(const importing *job, values *numbers, void *unused) {
    (void)unused;
    const import_settings *const settings = job->settings;
    if (settings->column) {
        table_rules rules = table_rules_of(job);
        rules.columns[rules.count++] = trim(text_field(settings->column));
        return read_columns(job->in, &rules, take_cell, numbers);
    }
    const list_rules rules = {.numbers = number_rules_of(job),
                              .header = settings->stated.header,
                              .skip = settings->stated.skip,
                              .recognised = job->recognised && !settings->meaning_stated};
    return read_list(job->in, &rules, values_add, numbers);
}

static bool import(importing *job) { return import_values(job, false, read_numbers, NULL); }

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

/* The formats that list a set in decimal. */
#include "cli/formats/formats.h"
#include "cli/input/number.h"

/* ---- positions: decimal numbers in any order, as a list or as one column of a table ---- */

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
                              .stated = settings->stated,
                              .recognised = job->recognised && !settings->meaning_stated};
    return read_list(job->in, &rules, values_add, numbers);
}

static bool import_positions(importing *job) {
    return import_values(job, false, read_numbers, NULL);
}

static bool write_positions(const exporting *job, hyb_run run) {
    char line[DECIMAL_LINE_ROOM];
    for (uint64_t position = run.start; position < run.end; position++)
        if (!output_write(job->out, line, format_decimal(line, position, '\n'))) return false;
    return true;
}

static bool export_positions(const exporting *job) {
    return end_of_set(job) != HYB_NONE && export_runs(job, write_positions);
}

const format positions_format = {"positions", import_positions, export_positions, .is_text = true};

/* ---- ranges: a half-open start and end on each line, in any order, overlapping or not ---- */

static bool take_range(void *ranges, uint64_t start, uint64_t end) {
    return succeeds(hyb_sorter_add(ranges, "", &(hyb_run){start, end}, 1, &library_error));
}

static bool read_ranges(const importing *job, hyb_sorter *ranges, void *unused) {
    (void)unused;
    const char *const columns = job->settings->column ? job->settings->column : "start,end",
                      *const comma = strchr(columns, ',');
    if (!comma) return fail_usage("ranges take two columns: --column START,END");
    table_rules rules = table_rules_of(job);
    rules.columns[rules.count++] = trim((field){columns, (size_t)(comma - columns)});
    rules.columns[rules.count++] = trim(text_field(comma + 1));
    rules.by_default = !job->settings->column;
    return read_columns(job->in, &rules, take_range, ranges);
}

static bool import_ranges(importing *job) { return import_unsorted(job, read_ranges, NULL); }

static bool write_range(const exporting *job, hyb_run run) {
    char line[2 * DECIMAL_LINE_ROOM];
    const size_t first = format_decimal(line, run.start, ' ');
    return output_write(job->out, line, first + format_decimal(line + first, run.end, '\n'));
}

static bool export_ranges(const exporting *job) {
    return end_of_set(job) != HYB_NONE && export_runs(job, write_range);
}

const format ranges_format = {"ranges", import_ranges, export_ranges, .is_text = true};

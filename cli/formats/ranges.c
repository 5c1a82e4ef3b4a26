/* ranges: a half-open start and end on each line, in any order, overlapping or not. */
#include "cli/formats/formats.h"

static bool take_range(void *ranges, uint64_t start, uint64_t end) {
    return sorter_add(ranges, start, end);
}

static bool read_ranges(const importing *job, sorter *ranges, void *unused) {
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

static bool import(importing *job) { return import_unsorted(job, read_ranges, NULL); }

static bool write_range(const exporting *job, hyb_run run) {
    char line[2 * DECIMAL_LINE_ROOM];
    const size_t first = format_decimal(line, run.start, ' ');
    return output_write(job->out, line, first + format_decimal(line + first, run.end, '\n'));
}

static bool export(const exporting *job) {
    return end_of_set(job) != HYB_NONE && export_runs(job, write_range);
}

const format ranges_format = {"ranges", import, export, .is_text = true};

/* query --coverage. Intervals come in any order, so a part of the result is compressed in memory
 * when it is first asked about, and each interval then costs two ranks. */
#include <stdlib.h>

#include "cli/groups/groups.h"
#include "cli/writing.h"

typedef struct {
    hyb_result *result;
    computed *parts;
} covering;

static int compare_with_part(const void *sequence, const void *part) {
    return compare_fields(*(const field *)sequence, text_field(*(const char *const *)part));
}

static const char *const *find_part(const hyb_result_info *info, field sequence) {
    return bsearch(&sequence, info->part_names, info->part_count, sizeof *info->part_names,
                   compare_with_part);
}

/* Nothing is covered on a sequence that the groups lack, unless they have it under another name. */
static bool check_absent(const hyb_result_info *info, const bed_record *record) {
    char other[64];
    field bare = record->sequence;
    const bool has_chr = take_prefix(&bare, "chr");
    snprintf(other, sizeof other, "%s%.*s", has_chr ? "" : "chr", SHOWN(bare));
    const char *const *const found = find_part(info, text_field(other));
    return !found || fail_at_line(record->text, record->line,
                                  "this file calls the sequence \"%.*s\", but the catalog calls it "
                                  "\"%s\"; rename the sequences in one of them",
                                  SHOWN(record->sequence), *found);
}

static bool count_covered(covering *c, const bed_record *record, uint64_t *covered) {
    const hyb_result_info *const info = hyb_result_describe(c->result);
    const char *const *const found = find_part(info, record->sequence);
    if (!found) return check_absent(info, record);
    const size_t number = (size_t)(found - info->part_names);
    computed *const part = &c->parts[number];
    if (!part->index && !(succeeds(hyb_result_seek(c->result, number, 0, &library_error)) &&
                          compute_result(c->result, HYB_NONE, part)))
        return false;
    const uint64_t length = hyb_length(part->index);
    *covered = hyb_count1(part->index, smaller(record->numbers[0], length),
                          smaller(record->numbers[1], length));
    return true;
}

static bool print_interval(void *context, const bed_record *record) {
    const uint64_t length = record->numbers[1] - record->numbers[0];
    uint64_t covered = 0;
    if (!count_covered(context, record, &covered)) return false;
    print_escaped_bytes(stdout, record->row.start, record->row.size, "\t");
    printf("\t%" PRIu64 "\t%" PRIu64 "\t%.7f\n", covered, length,
           length ? (double)covered / (double)length : 0);
    return true;
}

bool print_coverage(hyb_result *result, const char *path, bed_rules rules) {
    const hyb_result_info *const info = hyb_result_describe(result);
    if (!info->part_names)
        return fail_usage("--coverage needs an expression over groups, such as \"exons/\", which "
                          "has a bitvector for each sequence");
    covering c = {result, allocate_or_report(info->part_count, sizeof *c.parts)};
    input *const in = c.parts ? input_open_text(path) : NULL;
    const bool printed = in && read_bed(in, rules, print_interval, &c);
    input_close(in);
    for (size_t i = 0; c.parts && i < info->part_count; i++) computed_free(&c.parts[i]);
    free(c.parts);
    return printed;
}

/* roaring64: a count of buckets, and for each the high 32 bits and a 32-bit bitmap. */
#include "cli/formats/roaring.h"

/* One that is empty is left out, since it is only eight zeros. */
static bool may_start(input *in) {
    const uint8_t *bytes = NULL;
    return input_peek(in, 20, &bytes) >= 20 && starts_roaring64(bytes);
}

static bool import(importing *job) {
    input *const in = job->in;
    uint64_t buckets = 0, least = 0;
    job->is_set = true;
    if (!may_start(in) && !is_unwrapped(in, "roaring64")) return false;
    if (!input_number(in, 8, "the count of buckets", &buckets)) return false;
    if (buckets > UINT32_MAX)
        return fail_at_offset(in, 0, "not a portable 64-bit Roaring bitmap: too many buckets");
    for (uint64_t high = 0; buckets--; least = high + 1) {
        if (!input_number(in, 4, "the key of a bucket", &high)) return false;
        if (high < least) return fail_at_offset(in, in->offset - 4, "the buckets do not increase");
        if (!import_roaring_bitmap(job, high << 32)) return false;
    }
    return input_expect_end(in);
}

static bool export(const exporting *job) {
    uint64_t buckets = 0;
    bool failed = end_of_set(job) == HYB_NONE;
    for (uint64_t at = 0; (at = next_one_from(job, at, &failed)) < HYB_MAX_LENGTH;
         at = (at | UINT32_MAX) + 1)
        buckets++;
    if (failed || !output_number(job->out, buckets, 8)) return false;
    for (uint64_t at = 0; (at = next_one_from(job, at, &failed)) < HYB_MAX_LENGTH;
         at = (at | UINT32_MAX) + 1)
        if (!output_number(job->out, at >> 32, 4) || !export_roaring_bitmap(job, at >> 32 << 32))
            return false;
    return !failed;
}

const format roaring64_format = {
    .name = "roaring64", .import = import, .export = export, .may_start = may_start};

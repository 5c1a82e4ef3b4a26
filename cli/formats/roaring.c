/* roaring: the portable format. Order, counts and offsets are all checked, since other readers
 * accept files in which they are wrong. */
#include "cli/formats/roaring.h"

#include <stdlib.h>

#include "cli/input/number.h"
#include "cli/progress.h"

enum {
    CONTAINER_BITS = 1 << 16,
    CONTAINER_WORDS = CONTAINER_BITS / 64,
    MOST_CONTAINERS = 1 << 16,
    MOST_IN_ARRAY = 4096,
    FEWEST_WITH_OFFSETS = 4 /* in a bitmap that has runs */
};

typedef struct {
    uint32_t key, count, offset;
    uint32_t runs; /* when reading, 1 for "as runs"; when writing, how many, or 0 if not as runs */
} container;

static bool has_offsets(bool any_runs, uint64_t containers) {
    return !any_runs || containers >= FEWEST_WITH_OFFSETS;
}

/* Appends zeros up to `start`, if what ends at `end` is in order and in range. */
static bool advance_to(const importing *job, uint64_t start, uint64_t end) {
    const uint64_t written = hyb_writer_length(job->writer), at = job->in->offset;
    if (start < written)
        return fail_at_offset(job->in, at, "the values of a container do not increase");
    if (end - 1 >= position_limit(job))
        return fail_at_offset(job->in, at, "value %" PRIu64 " %s", end - 1,
                              past_limit(position_limit(job)));
    return succeeds(hyb_writer_append_run(job->writer, 0, start - written, &library_error));
}

static bool read_listed(const importing *job, uint64_t base, const container *c, uint64_t *found) {
    uint64_t entries = c->count;
    if (c->runs && !input_number(job->in, 2, "a container", &entries)) return false;
    while (entries--) {
        uint64_t entry = 0;
        if (!input_number(job->in, c->runs ? 4 : 2, "a container", &entry)) return false;
        const uint64_t start = entry & 0xffff, count = (entry >> 16) + 1;
        if (start + count > CONTAINER_BITS)
            return fail_at_offset(job->in, job->in->offset - 4,
                                  "a run passes the end of its container");
        if (!advance_to(job, base + start, base + start + count) ||
            !succeeds(hyb_writer_append_run(job->writer, 1, count, &library_error)))
            return false;
        *found += count;
    }
    return true;
}

static bool read_bitmap(const importing *job, uint64_t base, uint64_t *found) {
    uint64_t words[CONTAINER_WORDS], bits = 0;
    if (!input_read(job->in, words, sizeof words, "a container")) return false;
    reorder_words(words, CONTAINER_WORDS, false);
    for (uint64_t i = 0; i < CONTAINER_WORDS; i++) {
        *found += (uint64_t)__builtin_popcountll(words[i]);
        if (words[i]) bits = 64 * i + 64 - (uint64_t)__builtin_clzll(words[i]);
    }
    return !bits || (advance_to(job, base, base + bits) && import_words(job, words, bits));
}

static bool read_descriptions(input *in, container *containers, uint64_t count, bool any_runs) {
    uint64_t value = 0;
    for (uint64_t i = 0; any_runs && i < count; i++) {
        if (i % 8 == 0 && !input_number(in, 1, "the run flags", &value)) return false;
        containers[i].runs = value >> i % 8 & 1;
    }
    for (uint64_t i = 0; i < count; i++) {
        if (!input_number(in, 4, "the keys", &value)) return false;
        containers[i].key = value & 0xffff;
        containers[i].count = (uint32_t)(value >> 16) + 1;
        if (i && containers[i].key <= containers[i - 1].key)
            return fail_at_offset(in, in->offset - 4, "the keys do not increase");
    }
    for (uint64_t i = 0; has_offsets(any_runs, count) && i < count; i++) {
        if (!input_number(in, 4, "the offsets", &value)) return false;
        containers[i].offset = (uint32_t)value;
    }
    return true;
}

static bool read_container(const importing *job, uint64_t base, const container *c) {
    const uint64_t start = job->in->offset;
    uint64_t found = 0;
    base += (uint64_t)c->key * CONTAINER_BITS;
    if (!(c->runs || c->count <= MOST_IN_ARRAY ? read_listed(job, base, c, &found)
                                               : read_bitmap(job, base, &found)))
        return false;
    return found == c->count ||
           fail_at_offset(job->in, start,
                          "a container holds %" PRIu64 " values, but its header says %" PRIu32,
                          found, c->count);
}

bool import_roaring_bitmap(const importing *job, uint64_t base) {
    input *const in = job->in;
    const uint64_t start = in->offset;
    uint64_t cookie = 0;
    if (!input_number(in, 4, "the cookie", &cookie)) return false;
    if (!is_roaring_cookie(cookie))
        return fail_at_offset(in, start,
                              "not a portable Roaring bitmap of this width: wrong cookie");
    const bool any_runs = cookie != ROARING_COOKIE;
    uint64_t count = (cookie >> 16) + 1;
    if (!any_runs && !input_number(in, 4, "the count of containers", &count)) return false;
    if (count > MOST_CONTAINERS) return fail_at_offset(in, start + 4, "more than 65536 containers");

    container *const containers = allocate_or_report((size_t)count, sizeof *containers);
    bool good = containers && read_descriptions(in, containers, count, any_runs);
    for (uint64_t i = 0; good && i < count; i++) {
        good = !has_offsets(any_runs, count) || containers[i].offset == in->offset - start ||
               fail_at_offset(in, in->offset, "a container is not where its offset says");
        good = good && read_container(job, base, &containers[i]);
    }
    free(containers);
    return good;
}

uint64_t next_one_from(const exporting *job, uint64_t position, bool *failed) {
    const uint64_t next = hyb_next1(job->index, position);
    *failed = *failed || !succeeds(hyb_query_status(job->index, &library_error));
    return *failed || next < position ? HYB_NONE : next;
}

static bool load_container(const exporting *job, uint64_t start, uint64_t *words) {
    memset(words, 0, CONTAINER_WORDS * sizeof *words);
    return succeeds(hyb_read_bits(job->index, start,
                                  smaller(start + CONTAINER_BITS, hyb_length(job->index)), words,
                                  &library_error));
}

static uint64_t edges_in(const uint64_t *words, size_t i) {
    return words[i] ^ (words[i] << 1 | (i ? words[i - 1] >> 63 : 0));
}

static uint32_t container_bytes(const container *c) {
    return c->runs                     ? 2 + 4 * c->runs
           : c->count <= MOST_IN_ARRAY ? 2 * c->count
                                       : CONTAINER_BITS / 8;
}

static container describe(uint32_t key, const uint64_t *words) {
    container c = {.key = key};
    uint32_t runs = 0;
    for (size_t i = 0; i < CONTAINER_WORDS; i++) {
        if (!words[i]) continue;
        c.count += (uint32_t)__builtin_popcountll(words[i]);
        runs += (uint32_t)__builtin_popcountll(words[i] & edges_in(words, i));
    }
    if (2 + 4 * runs < container_bytes(&c)) c.runs = runs;
    return c;
}

static bool write_container(output *out, const container *c, uint64_t *words) {
    if (!c->runs && c->count > MOST_IN_ARRAY) {
        reorder_words(words, CONTAINER_WORDS, false);
        return output_write(out, words, CONTAINER_BITS / 8);
    }
    bool good = !c->runs || output_number(out, c->runs, 2), in_run = false;
    uint64_t start = 0;
    for (size_t i = 0; i < CONTAINER_WORDS; i++) {
        for (uint64_t marks = c->runs ? edges_in(words, i) : words[i]; good && marks;
             marks &= marks - 1) {
            const uint64_t position = 64 * i + (uint64_t)__builtin_ctzll(marks);
            good = output_number(out, in_run ? position - start - 1 : position, 2);
            start = position;
            in_run = c->runs && !in_run;
        }
    }
    return good && (!in_run || output_number(out, CONTAINER_BITS - start - 1, 2));
}

static bool write_descriptions(output *out, const container *containers, uint32_t count) {
    bool any_runs = false;
    for (uint32_t i = 0; i < count; i++) any_runs |= containers[i].runs != 0;
    bool good = any_runs ? output_number(out, ROARING_COOKIE_WITH_RUNS | (count - 1) << 16, 4)
                         : output_number(out, ROARING_COOKIE | (uint64_t)count << 32, 8);
    for (uint32_t first = 0; good && any_runs && first < count; first += 8) {
        uint32_t flags = 0;
        for (uint32_t i = first; i < first + 8 && i < count; i++)
            flags |= (uint32_t)(containers[i].runs != 0) << i % 8;
        good = output_number(out, flags, 1);
    }
    for (uint32_t i = 0; good && i < count; i++)
        good = output_number(out, containers[i].key | (containers[i].count - 1) << 16, 4);
    uint32_t offset = (any_runs ? 4 + (count + 7) / 8 : 8) + 8 * count;
    for (uint32_t i = 0; good && has_offsets(any_runs, count) && i < count;
         offset += container_bytes(&containers[i++]))
        good = output_number(out, offset, 4);
    return good;
}

/* The header describes every container, so they are read twice. */
bool export_roaring_bitmap(const exporting *job, uint64_t base) {
    static container containers[MOST_CONTAINERS];
    uint64_t words[CONTAINER_WORDS];
    uint32_t count = 0;
    bool failed = false;
    for (uint64_t at = base;
         (at = next_one_from(job, at, &failed)) != HYB_NONE && at - base <= UINT32_MAX;
         at += CONTAINER_BITS) {
        at -= at % CONTAINER_BITS;
        if (at >= hyb_length(job->index) || !load_container(job, at, words)) return false;
        containers[count++] = describe((uint32_t)((at - base) / CONTAINER_BITS), words);
    }
    if (failed || !write_descriptions(job->out, containers, count)) return false;
    for (uint32_t i = 0; i < count; i++) {
        if (!load_container(job, base + (uint64_t)containers[i].key * CONTAINER_BITS, words) ||
            !write_container(job->out, &containers[i], words))
            return false;
        progress_advance(CONTAINER_BITS);
    }
    return true;
}

static bool import(importing *job) {
    const uint8_t *bytes = NULL;
    const bool has_cookie =
        input_peek(job->in, 4, &bytes) >= 4 && is_roaring_cookie(little_endian(bytes, 4));
    job->is_set = true;
    return (has_cookie || is_unwrapped(job->in, "roaring")) && import_roaring_bitmap(job, 0) &&
           input_expect_end(job->in);
}

static bool export(const exporting *job) {
    const uint64_t end = end_of_set(job);
    if (end == HYB_NONE) return false;
    if (end > UINT64_C(1) << 32)
        return fail("%s: position %" PRIu64 " does not fit in 32 bits; use --to roaring64",
                    job->name, end - 1);
    return export_roaring_bitmap(job, 0);
}

const format roaring_format = {.name = "roaring", .import = import, .export = export};

/* The sparse forms, made by replaying a draft of runs. */
#include "writer/draft.h"

/* ---- Writing ---- */

typedef struct {
    const hyb_writer_kernel *kernel;
    stored_form form;
    hyb_assembler *assembler;
    hyb_spool directory;
    uint64_t gap; /* for zeros: the end of the last run */
    uint32_t count;
    uint64_t waiting[CHUNK_VALUES]; /* positions */
    uint8_t first_entries[SPOOL_FIRST_BYTES];
} builder;

static hyb_status close_list(builder *b, const uint64_t *values, uint32_t count, uint64_t base,
                             hyb_error *error) {
    const list_entry entry = {base, section_so_far(b->assembler),
                              list_width(values[count - 1] - base, count)};
    uint8_t bytes[MAX_LIST_BYTES + ENCODE_SLACK], stored[LIST_ENTRY_BYTES];
    b->kernel->encode_list(entry, values, count, bytes);
    store_list_entry(stored, entry);
    TRY(hyb_spool_append(&b->directory, stored, sizeof stored, error));
    return hyb_assembler_append(b->assembler, bytes, list_bytes(count, entry.width), error);
}

static hyb_status add_runs(void *context, hyb_runs runs, hyb_error *error) {
    for (size_t i = 0; i < runs.count; i += CHUNK_VALUES) {
        const uint32_t count = (uint32_t)min64(runs.count - i, CHUNK_VALUES);
        TRY(close_list(context, runs.starts + i, count, runs.starts[i], error));
        TRY(close_list(context, runs.totals + i, count, ones_before_run(runs, i), error));
    }
    return HYB_OK;
}

/* A whole chunk is not copied. */
static hyb_status add_values(builder *b, const uint64_t *positions, size_t left, hyb_error *error) {
    for (uint32_t count; left; left -= count, positions += count) {
        count = (uint32_t)min64(left, CHUNK_VALUES - b->count);
        const uint64_t *const chunk = count < CHUNK_VALUES ? b->waiting : positions;
        if (count < CHUNK_VALUES)
            memcpy(b->waiting + b->count, positions, count * sizeof *positions);
        b->count = (b->count + count) % CHUNK_VALUES;
        if (!b->count) TRY(close_list(b, chunk, CHUNK_VALUES, chunk[0], error));
    }
    return HYB_OK;
}

enum { MOST_SPELLED = 1024 };

static hyb_status add_long_run(builder *b, uint64_t start, uint64_t end, hyb_error *error) {
    uint64_t positions[MOST_SPELLED + 8];
    for (uint64_t count; start < end; start += count) {
        count = min64(end - start, MOST_SPELLED);
        b->kernel->spell_runs((hyb_runs){&start, (const uint64_t[]){0, count} + 1, 1}, positions);
        TRY(add_values(b, positions, (size_t)count, error));
    }
    return HYB_OK;
}

static hyb_status add_positions(void *context, hyb_runs runs, hyb_error *error) {
    builder *const b = context;
    uint64_t positions[MOST_SPELLED + 8];
    for (size_t count; runs.count;
         runs = (hyb_runs){runs.starts + count, runs.totals + count, runs.count - count}) {
        const uint64_t before = ones_before_run(runs, 0);
        count = runs.count;
        if (runs.totals[count - 1] - before == count)
            return add_values(b, runs.starts, count, error);
        while (count > 1 && runs.totals[count - 1] - before > MOST_SPELLED) count /= 2;
        const uint64_t ones = runs.totals[count - 1] - before;
        if (ones <= MOST_SPELLED)
            b->kernel->spell_runs((hyb_runs){runs.starts, runs.totals, count}, positions);
        TRY(ones <= MOST_SPELLED ? add_values(b, positions, (size_t)ones, error)
                                 : add_long_run(b, runs.starts[0], runs.starts[0] + ones, error));
    }
    return HYB_OK;
}

/* The zeros before each run, as runs of their own. Only the very first can be empty. */
static hyb_status add_gaps(void *context, hyb_runs runs, hyb_error *error) {
    builder *const b = context;
    uint64_t starts[MOST_VISITED + 1], zeros[MOST_VISITED + 1];
    starts[0] = b->gap;
    zeros[0] = b->gap - ones_before_run(runs, 0);
    for (size_t i = 0; i < runs.count; i++) {
        starts[i + 1] = end_of_run(runs, i);
        zeros[i + 1] = runs.starts[i] - ones_before_run(runs, i);
    }
    const size_t empty = runs.count && runs.starts[0] == 0;
    b->gap = starts[runs.count];
    return add_positions(b, (hyb_runs){starts + empty, zeros + 1 + empty, runs.count - empty},
                         error);
}

/* Each chunk in turn takes over the samples from the first whose key is at least its own. */
static hyb_status write_samples(builder *b, chunk_order order, hyb_error *error) {
    const hyb_header *const header = &b->assembler->header;
    const sample_table table = header_samples(header, order);
    const uint64_t chunks = chunk_count(header->values);
    const bool runs = b->form == FORM_RUNS;
    uint8_t sample[CHUNK_SAMPLE_BYTES] = {0};
    hyb_spool_reader reader;
    hyb_spool_reader_start(&reader, &b->directory, 0);
    for (uint64_t chunk = 0, written = 0; chunk <= chunks; chunk++) {
        const uint8_t *entries = NULL;
        if (chunk < chunks)
            TRY(hyb_spool_take(&reader, (size_t)list_entry_offset(1, runs, LIST_STARTS), &entries,
                               error));
        const uint64_t end = entries
                                 ? shift_up(key_of_chunk(entries, chunk, runs, order), table.shift)
                                 : table.count;
        for (; written < min64(end, table.count); written++)
            TRY(hyb_assembler_append(b->assembler, sample, sizeof sample, error));
        if (entries) store64(sample, chunk_sample(chunk, load_list_entry(entries)));
    }
    return HYB_OK;
}

static hyb_status write_sections(builder *b, const hyb_run_draft *runs, uint64_t length,
                                 hyb_error *error) {
    TRY(hyb_assembler_section(b->assembler, SECTION_LISTS, error));
    TRY(hyb_run_draft_replay(runs,
                             b->form == FORM_RUNS            ? add_runs
                             : b->form == FORM_ONE_POSITIONS ? add_positions
                                                             : add_gaps,
                             b, error));
    if (b->form == FORM_ZERO_POSITIONS) TRY(add_long_run(b, b->gap, length, error));
    if (b->count) TRY(close_list(b, b->waiting, b->count, b->waiting[0], error));
    TRY(hyb_assembler_append_zeros(b->assembler, LISTS_SLACK, error));
    TRY(hyb_assembler_section(b->assembler, SECTION_DIRECTORY, error));
    TRY(hyb_assembler_append_spool(b->assembler, &b->directory, error));
    if (!can_sample(chunk_count(b->assembler->header.values))) return HYB_OK;
    b->assembler->header.optional_features |= FEATURE_CHUNK_SAMPLES;
    TRY(hyb_assembler_section(b->assembler, SECTION_CHUNK_SAMPLES, error));
    for (chunk_order order = 0; order < searched_orders(b->form == FORM_RUNS); order++)
        TRY(write_samples(b, order, error));
    return HYB_OK;
}

hyb_status hyb_sparse_write(const hyb_run_draft *runs, uint64_t length, hyb_sparse_plan plan,
                            hyb_assembler *assembler, hyb_error *error) {
    const hyb_temporary *const place = &assembler->image.temporary;
    builder b;
    b.kernel = hyb_writer_kernel_current();
    b.form = plan.form;
    b.assembler = assembler;
    spool_start(&b.directory, place->directory, place->label);
    b.gap = b.count = 0;
    spool_lend(&b.directory, b.first_entries);
    assembler->header.form = (uint8_t)plan.form;
    assembler->header.values = plan.values;
    assembler->header.length = length;
    assembler->header.ones = runs->so_far.ones;
    const hyb_status status = write_sections(&b, runs, length, error);
    hyb_spool_clear(&b.directory);
    return status;
}

/* ---- Choosing among them, from the totals alone ---- */

/* The bytes of `count` values spread evenly over a range. Clustered ones take fewer. */
static uint64_t estimate(uint64_t count, uint64_t range) {
    const uint64_t width = count && range ? bit_width(range / count) : 0;
    return chunk_count(count) * (LIST_ENTRY_BYTES + UPPER_BYTES) + count / 8 * width +
           count % 8 * width / 8;
}

hyb_sparse_plan hyb_sparse_choose(hyb_totals vector) {
    const bool rarer = vector.ones <= vector.length / 2;
    const uint64_t stored = rarer ? vector.ones : vector.length - vector.ones;
    const uint64_t as_positions = estimate(stored, vector.length),
                   as_runs =
                       estimate(vector.runs, vector.length) + estimate(vector.runs, vector.ones);
    return as_positions <= as_runs
               ? (hyb_sparse_plan){rarer ? FORM_ONE_POSITIONS : FORM_ZERO_POSITIONS, as_positions,
                                   stored}
               : (hyb_sparse_plan){FORM_RUNS, as_runs, vector.runs};
}

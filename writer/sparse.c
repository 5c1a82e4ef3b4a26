/* The sparse forms, made by replaying the draft as runs: once to measure, once to write. */
#include "format/sparse.h"
#include "writer/forms.h"

/* One form being measured or, if it has an assembler, written. */
typedef struct {
    stored_form form;
    hyb_assembler *assembler;
    hyb_spool directory;
    uint64_t bytes, values;
    uint64_t ones, ones_before_chunk, gap; /* `gap` is the end of the last run */
    uint32_t count;
    uint64_t lists[2][CHUNK_VALUES];
} builder;

static hyb_status close_list(builder *b, uint32_t list, uint64_t base, hyb_error *error) {
    const uint64_t *const values = b->lists[list];
    list_entry entry = {base, 0, hyb_list_width(values[b->count - 1] - base, b->count)};
    const uint32_t size = list_bytes(b->count, entry.width);
    b->bytes += LIST_ENTRY_BYTES + size;
    if (!b->assembler) return HYB_OK;

    uint8_t bytes[MAX_LIST_BYTES + LISTS_SLACK];
    entry.offset = section_so_far(b->assembler);
    store_list_entry(bytes, entry);
    TRY(hyb_spool_append(&b->directory, bytes, LIST_ENTRY_BYTES, error));
    hyb_list_encode(entry, values, b->count, bytes);
    return hyb_assembler_append(b->assembler, bytes, size, error);
}

static hyb_status close_chunk(builder *b, hyb_error *error) {
    if (b->count == 0) return HYB_OK;
    TRY(close_list(b, LIST_STARTS, b->lists[LIST_STARTS][0], error));
    if (b->form == FORM_RUNS) TRY(close_list(b, LIST_TOTALS, b->ones_before_chunk, error));
    b->ones_before_chunk = b->ones;
    b->values += b->count;
    b->count = 0;
    return HYB_OK;
}

static hyb_status add_value(builder *b, uint64_t start, hyb_error *error) {
    b->lists[LIST_STARTS][b->count] = start;
    b->lists[LIST_TOTALS][b->count] = b->ones;
    return ++b->count == CHUNK_VALUES ? close_chunk(b, error) : HYB_OK;
}

/* Takes the next run of ones. An empty one marks the end of the vector. */
static hyb_status add_run(builder *b, uint64_t start, uint64_t end, hyb_error *error) {
    b->ones += end - start;
    if (b->form == FORM_RUNS) return start < end ? add_value(b, start, error) : HYB_OK;
    const bool zeros = b->form == FORM_ZERO_POSITIONS;
    for (uint64_t at = zeros ? b->gap : start; at < (zeros ? start : end); at++)
        TRY(add_value(b, at, error));
    b->gap = end;
    return HYB_OK;
}

typedef struct {
    builder *builders;
    uint32_t count;
    bool bit;
    uint64_t run_start;
} replay;

static hyb_status cross_boundary(replay *r, uint64_t position, hyb_error *error) {
    for (uint32_t i = 0; r->bit && i < r->count; i++)
        TRY(add_run(&r->builders[i], r->run_start, position, error));
    r->bit = !r->bit;
    r->run_start = position;
    return HYB_OK;
}

static hyb_status replay_superblock(replay *r, const hyb_stretch *stretch,
                                    hyb_spool_reader *payloads, uint64_t start, uint32_t blocks,
                                    hyb_error *error) {
    const uint8_t *payload = NULL;
    uint64_t words[MAX_SUPERBLOCK_WORDS];
    TRY(hyb_spool_take(payloads, stretch->size, &payload, error));
    if (!hyb_superblock_decode(stretch->kind, payload, stretch->size, blocks, words))
        return FAIL(error, HYB_ERROR_IO, payloads->spool->temporary.label,
                    "a temporary file read back differently");
    for (uint32_t i = 0; i < blocks * BLOCK_WORDS; i++, start += 64)
        for (uint64_t edges = boundaries_of(words[i], r->bit); edges; edges &= edges - 1)
            TRY(cross_boundary(r, start + lowest_one(edges), error));
    return HYB_OK;
}

static hyb_status replay_draft(const hyb_draft *draft, builder *builders, uint32_t count,
                               hyb_error *error) {
    const hyb_header *const header = &draft->assembler.header;
    replay r = {.builders = builders, .count = count};
    hyb_spool_reader log, payloads;
    hyb_spool_reader_start(&log, &draft->log, 0);
    hyb_spool_reader_start(&payloads, &draft->assembler.image, header->sections[0].offset);
    uint64_t start = 0;
    for (uint64_t left = draft_stretches(draft); left; left--) {
        hyb_stretch stretch;
        TRY(hyb_draft_next(draft, &log, &stretch, error));
        if (!kind_is_uniform(stretch.kind))
            TRY(replay_superblock(&r, &stretch, &payloads, start,
                                  1U << (draft->shift - BLOCK_SHIFT), error));
        else if (kind_base(stretch.kind) != r.bit)
            TRY(cross_boundary(&r, start, error));
        start += stretch.count << draft->shift;
    }
    if (r.bit) TRY(cross_boundary(&r, header->length, error));
    for (uint32_t i = 0; i < count; i++) {
        TRY(add_run(&builders[i], header->length, header->length, error));
        TRY(close_chunk(&builders[i], error));
    }
    return HYB_OK;
}

/* The bytes of `count` values spread evenly over a range. Clustered ones take fewer. */
static uint64_t estimate(uint64_t count, uint64_t range) {
    const uint64_t width = count ? bit_width(range / count) : 0;
    return chunk_count(count) * (LIST_ENTRY_BYTES + UPPER_BYTES) + count / 8 * width +
           count % 8 * width / 8;
}

hyb_status hyb_sparse_plan_best(const hyb_draft *draft, uint64_t limit, hyb_sparse_plan *plan,
                                hyb_error *error) {
    const hyb_header *const header = &draft->assembler.header;
    const bool rarer = header->ones <= header->length / 2;
    const uint64_t positions = header_count(header, rarer);
    const uint64_t as_runs =
        estimate(draft->runs, header->length) + estimate(draft->runs, header->ones);
    *plan = (hyb_sparse_plan){FORM_RUNS, UINT64_MAX};
    /* Clusters beat the estimate, but they suit the hybrid form as well, so a sixth is margin
     * enough. */
    if (min64(as_runs, estimate(positions, header->length)) / 6 * 5 >= limit) return HYB_OK;

    /* Positions are counted only if they could win, which keeps the time in step with the runs. */
    builder builders[] = {{.form = FORM_RUNS},
                          {.form = rarer ? FORM_ONE_POSITIONS : FORM_ZERO_POSITIONS}};
    const uint32_t count = estimate(positions, 0) <= as_runs ? 2 : 1;
    TRY(replay_draft(draft, builders, count, error));
    for (uint32_t i = 0; i < count; i++)
        if (builders[i].bytes + LISTS_SLACK <= min64(plan->bytes, limit))
            *plan = (hyb_sparse_plan){builders[i].form, builders[i].bytes + LISTS_SLACK};
    return HYB_OK;
}

static hyb_status write_sections(const hyb_draft *draft, builder *b, hyb_error *error) {
    TRY(hyb_assembler_section(b->assembler, SECTION_LISTS, error));
    TRY(replay_draft(draft, b, 1, error));
    TRY(hyb_assembler_append_zeros(b->assembler, LISTS_SLACK, error));
    TRY(hyb_assembler_section(b->assembler, SECTION_DIRECTORY, error));
    return hyb_assembler_append_spool(b->assembler, &b->directory, error);
}

hyb_status hyb_sparse_write(const hyb_draft *draft, stored_form form, hyb_assembler *assembler,
                            hyb_error *error) {
    const hyb_temporary *const place = &draft->log.temporary;
    builder b = {.form = form,
                 .assembler = assembler,
                 .directory = spool_in(place->directory, place->label)};
    const hyb_status status = write_sections(draft, &b, error);
    assembler->header.form = (uint8_t)form;
    assembler->header.values = b.values;
    hyb_spool_clear(&b.directory);
    return status;
}

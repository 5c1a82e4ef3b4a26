/* The hybrid form: its size, and its tables, each made by one pass over the draft's log. */
#include "writer/draft.h"

enum { TABLE_BUFFER = 4096 };

/* The least that leaves at most one sample per `spacing` superblocks. */
static uint8_t sample_shift_for(uint64_t count, uint64_t length, uint32_t shift, uint32_t spacing) {
    const uint64_t most_samples = max64(shift_up(length, shift) / spacing, 1);
    if (count <= most_samples) return 0;
    const uint32_t near = bit_width(count - 1) - bit_width(most_samples);
    return (uint8_t)(near + (shift_up(count, near) > most_samples));
}

uint64_t hyb_hybrid_overhead(hyb_totals vector, uint32_t shift, uint32_t select_spacing) {
    const uint64_t length = vector.length, zeros = length - vector.ones;
    return PAYLOAD_SLACK + superblock_table_bytes(length, shift) +
           hyperblock_count(length) * HYPERBLOCK_BYTES +
           select_table_bytes(vector.ones,
                              sample_shift_for(vector.ones, length, shift, select_spacing)) +
           select_table_bytes(zeros, sample_shift_for(zeros, length, shift, select_spacing));
}

/* Sizes each superblock from its runs, as the encoder would from its bits. */
typedef struct {
    const hyb_writer_kernel *kernel;
    hyb_layout layout;
    uint32_t shift;
    uint64_t enough, bytes;
    uint64_t superblock;
    uint32_t counts;             /* its ones, and from BOUNDARIES_AT on its boundaries */
    uint32_t blocks[MAX_BLOCKS]; /* the same for each block */
} sizer;

static void close_superblock(sizer *s, uint32_t counts) {
    const uint32_t blocks = 1U << (s->shift - BLOCK_SHIFT), ones = (uint16_t)counts;
    const uint32_t listed = min32(counts >> BOUNDARIES_AT, min32(ones, (1U << s->shift) - ones));
    uint32_t size = listed <= MAX_LISTED ? 2 * listed : plain_size(blocks);
    if (size > blocks * BLOCK_HEADER_BYTES)
        size = min32(size, s->kernel->size_unlisted(s->blocks, s->layout));
    s->bytes += size;
    memset(s->blocks, 0, sizeof s->blocks / 2);
    if (blocks == MAX_BLOCKS) memset(s->blocks + MAX_BLOCKS / 2, 0, sizeof s->blocks / 2);
}

/* The counts of the ones in [start, end), which lie in one part of the vector. The ends of that
 * part are no boundaries in it. */
ALWAYS_INLINE uint32_t counts_of(uint64_t start, uint64_t end, uint64_t within) {
    return (uint32_t)(end - start) +
           (((uint32_t)((start & within) != 0) + ((end & within) != 0)) << BOUNDARIES_AT);
}

/* For any run. The superblocks that it fills take no bytes. */
static uint32_t size_run(sizer *s, uint32_t counts, uint64_t start, uint64_t after) {
    const uint64_t within = low_mask(s->shift);
    for (uint64_t end; start < after; start = max64(end, after & ~within)) {
        if (start >> s->shift != s->superblock) {
            close_superblock(s, counts);
            counts = 0;
        }
        s->superblock = start >> s->shift;
        end = min64(after, (start | within) + 1);
        counts += counts_of(start, end, within);
        for (uint64_t stop; start < end; start = stop) {
            stop = min64(end, (start | (BLOCK_BITS - 1)) + 1);
            s->blocks[(start & within) / BLOCK_BITS] += counts_of(start, stop, BLOCK_BITS - 1);
        }
    }
    return counts;
}

/* Sizes a superblock from runs that are all its own, if there are so few that it will list them. */
static bool size_few(sizer *s, hyb_runs runs, size_t first, size_t after) {
    const uint64_t within = low_mask(s->shift), end = end_of_run(runs, after - 1);
    const uint64_t ones = runs.totals[after - 1] - ones_before_run(runs, first);
    const uint64_t boundaries =
        2 * (after - first) - !(runs.starts[first] & within) - !(end & within);
    const uint64_t listed = min64(boundaries, min64(ones, within + 1 - ones));
    if (((end - 1) ^ runs.starts[first]) > within ||
        listed > min32(MAX_LISTED, 1U << (s->shift - BLOCK_SHIFT)))
        return false;
    s->bytes += 2 * listed;
    return true;
}

static hyb_status size_runs(void *context, hyb_runs runs, hyb_error *error) {
    (void)error;
    sizer *const s = context;
    const uint64_t within = low_mask(s->shift);
    for (size_t i = 0, after; i < runs.count && s->bytes < s->enough; i = after) {
        const uint64_t base = runs.starts[i] & ~within;
        const size_t near = (size_t)min64(runs.count - i, 2 * MAX_LISTED);
        after = i + s->kernel->count_below(runs.starts + i, near, base + within + 1);
        if (base >> s->shift != s->superblock) {
            if (s->counts) close_superblock(s, s->counts);
            s->counts = 0;
            s->superblock = base >> s->shift;
            if (after < i + near && size_few(s, runs, i, after)) continue;
        }
        uint32_t counts = s->counts;
        for (; i < after; i++) {
            const uint64_t start = runs.starts[i], end = end_of_run(runs, i);
            const uint32_t own = (uint32_t)(end - start) + (2U << BOUNDARIES_AT);
            if (UNLIKELY(((start - 1) ^ end) >=
                         BLOCK_BITS)) { /* most lie strictly inside a block */
                counts = size_run(s, counts, start, end);
                continue;
            }
            counts += own;
            s->blocks[(start - base) / BLOCK_BITS] += own;
        }
        s->counts = counts;
    }
    return HYB_OK;
}

hyb_status hyb_hybrid_payload_size(const hyb_run_draft *runs, hyb_layout layout, uint64_t enough,
                                   uint64_t *bytes, hyb_error *error) {
    /* For size, no block takes more than a byte for each one, or two for each run. */
    const hyb_totals vector = totals_of(runs, runs->so_far.end);
    *bytes = min64(vector.ones, 2 * vector.runs) +
             shift_up(vector.length, BLOCK_SHIFT) * BLOCK_HEADER_BYTES +
             MAX_BLOCKS * BLOCK_HEADER_BYTES;
    if (*bytes < enough && !layout.for_speed) return HYB_OK;
    sizer s = {.kernel = hyb_writer_kernel_current(),
               .layout = layout,
               .shift = BLOCK_SHIFT + lowest_one(layout.blocks),
               .enough = enough};
    TRY(hyb_run_draft_replay(runs, size_runs, &s, error));
    if (s.bytes < enough) close_superblock(&s, s.counts);
    *bytes = s.bytes;
    return HYB_OK;
}

/* One table on its way out, and the totals before the superblock that its pass has reached. */
typedef struct {
    hyb_assembler *assembler;
    uint64_t superblock, ones, offset, samples;
    size_t used;
    uint8_t buffer[TABLE_BUFFER];
} table;

static hyb_status flush(table *t, hyb_error *error) {
    const size_t used = t->used;
    t->used = 0;
    return hyb_assembler_append(t->assembler, t->buffer, used, error);
}

/* Entry sizes divide the buffer's, so there is always room for the entry just stored. */
static hyb_status advance(table *t, size_t size, hyb_error *error) {
    t->used += size;
    return t->used == TABLE_BUFFER ? flush(t, error) : HYB_OK;
}

static hyb_status add_superblock(table *t, uint32_t mode, hyb_error *error) {
    store64(t->buffer + t->used, superblock_header(t->ones, mode, t->offset));
    return advance(t, SUPERBLOCK_BYTES, error);
}

static hyb_status add_hyperblock_at(table *t, uint64_t position, hyb_error *error) {
    if (position & low_mask(HYPERBLOCK_SHIFT)) return HYB_OK;
    store_hyperblock(t->buffer + t->used, (hyperblock){t->ones, t->offset});
    return advance(t, HYPERBLOCK_BYTES, error);
}

static hyb_status add_sample(table *t, uint64_t superblock, hyb_error *error) {
    store32(t->buffer + t->used, (uint32_t)superblock);
    t->samples++;
    return advance(t, SAMPLE_BYTES, error);
}

ALWAYS_INLINE hyb_status add_entries(table *t, section_id id, const hyb_stretch *next,
                                     hyb_error *error) {
    const hyb_header *const header = &t->assembler->header;
    if (id == SECTION_SUPERBLOCKS) return add_superblock(t, next->mode, error);
    if (id == SECTION_HYPERBLOCKS)
        return add_hyperblock_at(t, t->superblock << header->superblock_shift, error);

    /* The zeros that pad the last superblock are not part of the vector. */
    const bool bit = id == SECTION_SELECT1;
    const uint64_t end = min64((t->superblock + 1) << header->superblock_shift, header->length);
    const uint64_t seen = bit ? t->ones + next->ones : end - t->ones - next->ones;
    while (t->samples << header->sample_shift[bit] < seen) TRY(add_sample(t, t->superblock, error));
    return HYB_OK;
}

static hyb_status add_closing_entries(table *t, section_id id, hyb_error *error) {
    if (id == SECTION_HYPERBLOCKS) return add_hyperblock_at(t, t->assembler->header.length, error);
    if (id != SECTION_SUPERBLOCKS)
        return add_sample(t, t->superblock - (t->superblock != 0), error);
    for (uint32_t i = 0; i < CLOSING_HEADERS; i++)
        TRY(add_superblock(t, SUPERBLOCK_UNIFORM, error));
    return HYB_OK;
}

ALWAYS_INLINE hyb_status write_table(hyb_draft *draft, section_id id, hyb_error *error) {
    table t;
    memset(&t, 0, offsetof(table, buffer));
    t.assembler = &draft->assembler;
    hyb_spool_reader log;
    hyb_spool_reader_start(&log, &draft->log, 0);
    TRY(hyb_assembler_section(t.assembler, (uint8_t)id, error));
    for (uint64_t left = draft_stretches(draft); left; left--) {
        hyb_stretch stretch;
        TRY(hyb_draft_next(draft, &log, &stretch, error));
        for (uint64_t i = 0; i < stretch.count; i++, t.superblock++) {
            TRY(add_entries(&t, id, &stretch, error));
            t.ones += stretch.ones;
            t.offset += stretch.size;
        }
    }
    TRY(add_closing_entries(&t, id, error));
    return flush(&t, error);
}

hyb_status hyb_hybrid_write(hyb_draft *draft, uint64_t length, uint32_t select_spacing,
                            hyb_error *error) {
    hyb_header *const header = &draft->assembler.header;
    header->length = length;
    header->ones = draft->ones;
    header->form = FORM_HYBRID;
    header->superblock_shift = (uint8_t)draft->shift;
    for (uint32_t bit = 0; bit < 2; bit++)
        header->sample_shift[bit] =
            sample_shift_for(header_count(header, bit), length, draft->shift, select_spacing);
    TRY(write_table(draft, SECTION_SUPERBLOCKS, error));
    TRY(write_table(draft, SECTION_HYPERBLOCKS, error));
    TRY(write_table(draft, SECTION_SELECT0, error));
    return write_table(draft, SECTION_SELECT1, error);
}

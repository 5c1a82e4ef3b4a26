/* The hybrid form: opening it, its rules, and the account of its encodings. */
#include "reader/forms/parts.h"
#include "reader/scout.h"

static hyb_hybrid locate(const hyb_image *image, const hyb_header *header) {
    const uint8_t shift = header->superblock_shift;
    return (hyb_hybrid){
        .payload = section_bytes(image, SECTION_PAYLOAD),
        .superblocks = section_bytes(image, SECTION_SUPERBLOCKS),
        .hyperblocks = section_bytes(image, SECTION_HYPERBLOCKS),
        .samples = {section_bytes(image, SECTION_SELECT0), section_bytes(image, SECTION_SELECT1)},
        .payload_size = section_size(image, SECTION_PAYLOAD) - PAYLOAD_SLACK,
        .last_superblock = header->length ? (header->length - 1) >> shift : 0,
        .shift = shift,
        .blocks = (uint8_t)(1U << (shift - BLOCK_SHIFT)),
        .sample_shift = {header->sample_shift[0], header->sample_shift[1]}};
}

enum {
    /* The farthest that a query reads past the start of a superblock's payload, whatever is in it:
     * every block's header and the largest size that one can state, and then a vector. */
    USUAL_BLOCKS = 1 << (USUAL_SHIFT - BLOCK_SHIFT),
    USUAL_REACH =
        USUAL_BLOCKS * (BLOCK_HEADER_BYTES + (UINT16_MAX >> BLOCK_SIZE_AT)) + PAYLOAD_SLACK
};

_Static_assert(USUAL_REACH >= (USUAL_BLOCKS / 2 + 1) * 2 + (USUAL_BLOCKS + 2) * BLOCK_BYTES,
               "it covers a plain superblock, and one pair of blocks too many");

/* Most indexes have the default superblock size, and enough of the image follows their payload that
 * one clamp keeps a query inside it. A small one of those needs no hyperblock headers. */
static hybrid_class class_of(const hyb_index *index) {
    const hyb_hybrid *const hybrid = &index->hybrid;
    const uint8_t *const end = index->image.bytes + index->image.size;
    if (hybrid->shift != USUAL_SHIFT ||
        end - (hybrid->payload + hybrid->payload_size) < USUAL_REACH)
        return CLASS_ANY;
    if (hybrid->payload_size > hyb_threshold()->small_payload) return CLASS_LARGE;
    return index->count[1] > UINT32_MAX ? CLASS_ANY : CLASS_SMALL;
}

static hyb_status prepare(hyb_index *index, const hyb_header *header, hyb_error *error) {
    (void)error;
    const hyb_reader_kernel *const kernel = hyb_reader_kernel_current();
    const hyb_queries *const by_class[] = {kernel->hybrid, kernel->small_hybrid,
                                           kernel->large_hybrid};
    index->hybrid = locate(&index->image, header);
    index->hybrid.class = (uint8_t)class_of(index);
    for (uint32_t bit = 0; bit < 2 && index->hybrid.class == CLASS_LARGE; bit++)
        index->hybrid.spread[bit] = (index->hybrid.last_superblock << 32) / (index->count[bit] | 1);
    index->ungated = by_class[index->hybrid.class];
    index->piece_shift = index->hybrid.shift;
    index->info.form = HYB_FORM_HYBRID;
    index->info.superblock_blocks = index->hybrid.blocks;
    return HYB_OK;
}

typedef struct {
    uint64_t ones, offset;
    uint64_t samples[2]; /* checked so far */
} progress;

static hyb_status verify_hyperblock(const hyb_index *index, uint64_t position,
                                    const progress *so_far, hyb_error *error) {
    if (position & low_mask(HYPERBLOCK_SHIFT)) return HYB_OK;
    const uint8_t *const at =
        index->hybrid.hyperblocks + (position >> HYPERBLOCK_SHIFT) * HYPERBLOCK_BYTES;
    const hyperblock stored = load_hyperblock(at);
    if (stored.ones != so_far->ones || stored.offset != so_far->offset)
        return fail_at(&index->image, at, "the totals of a hyperblock are wrong", error);
    return HYB_OK;
}

static hyb_status expect_sample(const hyb_index *index, bool bit, uint64_t sample,
                                uint64_t superblock, hyb_error *error) {
    const uint8_t *const at = index->hybrid.samples[bit] + sample * SAMPLE_BYTES;
    if (load32(at) == superblock) return HYB_OK;
    return fail_at(&index->image, at, "a sample names the wrong superblock", error);
}

/* Checks the samples that fall in a superblock, which `so_far` already includes. */
static hyb_status verify_samples(const hyb_index *index, uint64_t superblock, progress *so_far,
                                 hyb_error *error) {
    const uint64_t end = (superblock + 1) << index->hybrid.shift;
    for (uint32_t bit = 0; bit < 2; bit++) {
        const uint64_t seen = min64(bit ? so_far->ones : end - so_far->ones, index->count[bit]);
        while (so_far->samples[bit] < shift_up(seen, index->hybrid.sample_shift[bit]))
            TRY(expect_sample(index, bit, so_far->samples[bit]++, superblock, error));
    }
    return HYB_OK;
}

static hyb_status verify_superblock(const hyb_index *index, uint64_t number, progress *so_far,
                                    hyb_error *error) {
    hyb_superblock part;
    TRY(verify_hyperblock(index, number << index->hybrid.shift, so_far, error));
    TRY(superblock_load(index, number, &part, error));
    if (part.rank != so_far->ones || part.offset != so_far->offset)
        return fail_at(&index->image, part.header, "the totals of a superblock are wrong", error);
    const char *const fault = hyb_reader_kernel_current()->payload_fault(
        part.mode, part.payload, part.size, index->hybrid.blocks, part.ones);
    if (fault) return fail_at(&index->image, part.size ? part.payload : part.header, fault, error);
    so_far->ones += part.ones;
    so_far->offset += part.size;
    return verify_samples(index, number, so_far, error);
}

static hyb_status verify(const hyb_index *index, hyb_error *error) {
    const hyb_hybrid *const hybrid = &index->hybrid;
    const hyb_image *const image = &index->image;
    const uint64_t superblocks = shift_up(index->length, hybrid->shift);
    progress so_far = {0};
    for (uint64_t i = 0; i < superblocks; i++) TRY(verify_superblock(index, i, &so_far, error));
    TRY(verify_hyperblock(index, index->length, &so_far, error));

    for (uint64_t i = superblocks; i < superblocks + CLOSING_HEADERS; i++) {
        const uint8_t *const at = hybrid->superblocks + i * SUPERBLOCK_BYTES;
        if (load64(at) != superblock_header(so_far.ones, SUPERBLOCK_UNIFORM, so_far.offset))
            return fail_at(image, at, "a sentinel is wrong", error);
    }
    const uint8_t *const end = hybrid->payload + so_far.offset;
    if (so_far.offset != hybrid->payload_size || !all_zero(end, PAYLOAD_SLACK))
        return fail_at(image, end, "stray bytes follow the last superblock", error);
    if (so_far.ones != index->count[1])
        return fail_at(image, image->bytes, "the count of ones is wrong", error);
    if (index->direct->rank[1](index, index->length) != so_far.ones)
        return fail_at(image, end, "there are ones past the length", error);
    for (uint32_t bit = 0; bit < 2; bit++)
        TRY(expect_sample(index, bit, so_far.samples[bit], hybrid->last_superblock, error));
    return HYB_OK;
}

enum {
    UNIFORM,
    POSITIONS,
    RUNS,
    BLOCKS,
    PLAIN,
    BLOCK_UNIFORM,
    BLOCK_MINORITY,
    BLOCK_RUNS,
    BLOCK_PLAIN,
    ENCODINGS
};

_Static_assert((int)ENCODINGS <= MOST_USAGE, "each has a line");

static void tally(hyb_usage *usage, uint32_t bytes) {
    usage->count++;
    usage->bytes += bytes;
}

static uint32_t superblock_encoding(uint32_t mode) {
    if (mode_is_uniform(mode)) return UNIFORM;
    if (mode_is_listed(mode)) return mode_is_runs(mode) ? RUNS : POSITIONS;
    return mode == SUPERBLOCK_BLOCKS ? BLOCKS : PLAIN;
}

static uint32_t block_encoding(uint32_t header) {
    if (block_is_plain(header)) return BLOCK_PLAIN;
    if (!block_is_minority(header)) return BLOCK_RUNS;
    return block_size(header) ? BLOCK_MINORITY : BLOCK_UNIFORM;
}

static hyb_status measure(const hyb_index *index, hyb_usage *usage, size_t *lines,
                          hyb_error *error) {
    static const char *const names[ENCODINGS] = {"uniform",  "positions",  "runs",
                                                 "blocks",   "plain",      "uniform",
                                                 "minority", "run-length", "plain"};
    *lines = ENCODINGS;
    for (uint32_t i = 0; i < ENCODINGS; i++)
        usage[i] = (hyb_usage){i < BLOCK_UNIFORM ? "superblocks" : "blocks", names[i], 0, 0};
    for (uint64_t i = 0; i < shift_up(index->length, index->hybrid.shift); i++) {
        hyb_superblock part;
        TRY(superblock_load(index, i, &part, error));
        tally(&usage[superblock_encoding(part.mode)], part.size);
        if (part.mode != SUPERBLOCK_BLOCKS) continue;
        for (uint32_t block = 0; block < index->hybrid.blocks; block++) {
            const uint32_t header = entry16(part.payload, block);
            tally(&usage[block_encoding(header)], BLOCK_HEADER_BYTES + block_size(header));
        }
    }
    return HYB_OK;
}

const hyb_form_row hyb_hybrid_form = {
    .prepare = prepare, .verify = verify, .measure = measure, .scout = hyb_scout_hybrid};

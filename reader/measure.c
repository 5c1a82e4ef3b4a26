/* The account of where an index's bytes go. */
#include "reader/parts.h"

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

typedef void visitor(const hyb_usage *usage, void *context);

static void visit_sections(const hyb_header *header, visitor *visit, void *context) {
    uint64_t used = header_bytes(header->section_count);
    visit(&(hyb_usage){"sections", "header", 1, used}, context);
    for (uint32_t i = 0; i < header->section_count; i++) {
        const hyb_section *const section = &header->sections[i];
        visit(&(hyb_usage){"sections", hyb_section_name(section->id), 1, section->size}, context);
        used += section->size;
    }
    visit(&(hyb_usage){"sections", "padding", header->section_count, header->size - used}, context);
}

static void tally(hyb_usage *usage, uint32_t bytes) {
    usage->count++;
    usage->bytes += bytes;
}

static uint32_t superblock_encoding(uint32_t kind) {
    if (kind_is_uniform(kind)) return UNIFORM;
    if (kind_is_listed(kind)) return kind_is_runs(kind) ? RUNS : POSITIONS;
    return kind == SUPERBLOCK_BLOCKS ? BLOCKS : PLAIN;
}

static uint32_t block_encoding(uint32_t header) {
    if (block_is_plain(header)) return BLOCK_PLAIN;
    if (!block_is_minority(header)) return BLOCK_RUNS;
    return block_size(header) ? BLOCK_MINORITY : BLOCK_UNIFORM;
}

static hyb_status tally_encodings(const hyb_index *index, hyb_usage *usage, hyb_error *error) {
    for (uint64_t i = 0; i < shift_up(index->length, index->hybrid.shift); i++) {
        hyb_superblock part;
        TRY(hyb_superblock_load(index, i, &part, error));
        tally(&usage[superblock_encoding(part.kind)], part.size);
        if (part.kind != SUPERBLOCK_BLOCKS) continue;
        for (uint32_t block = 0; block < index->hybrid.blocks; block++) {
            const uint32_t header = entry16(part.payload, block);
            tally(&usage[block_encoding(header)], BLOCK_HEADER_BYTES + block_size(header));
        }
    }
    return HYB_OK;
}

hyb_status hyb_measure(const hyb_index *index, visitor *visit, void *context, hyb_error *error) {
    static const char *const names[ENCODINGS] = {"uniform",  "positions",  "runs",
                                                 "blocks",   "plain",      "uniform",
                                                 "minority", "run-length", "plain"};
    if (!index || !visit) return FAIL_NULL(error);
    hyb_usage usage[ENCODINGS];
    for (uint32_t i = 0; i < ENCODINGS; i++)
        usage[i] = (hyb_usage){i < BLOCK_UNIFORM ? "superblocks" : "blocks", names[i], 0, 0};
    if (is_hybrid(index)) TRY(tally_encodings(index, usage, error));
    visit_sections(&index->image.header, visit, context);
    for (uint32_t i = 0; is_hybrid(index) && i < ENCODINGS; i++) visit(&usage[i], context);
    return HYB_OK;
}

#include "writer/relayout.h"

enum { PIECE_BYTES = 1 << 17 };

uint64_t hyb_compact_size(const hyb_header *header) {
    uint64_t covered = header_bytes(header->section_count);
    for (uint32_t i = 0; i + 1 < header->section_count; i++)
        covered += align_up(header->sections[i].size, COMPACT_ALIGNMENT_SHIFT);
    return covered + checksum_table_bytes(covered);
}

hyb_status hyb_append_from_image(hyb_assembler *assembler, const hyb_image *image, uint64_t offset,
                                 uint64_t size, hyb_error *error) {
    for (uint64_t done = 0; done < size; done += PIECE_BYTES) {
        const size_t piece = (size_t)min64(size - done, PIECE_BYTES);
        source_read_ahead(image->source, image->bytes + offset + done, piece);
        TRY(hyb_assembler_append(assembler, image->bytes + offset + done, piece, error));
    }
    return HYB_OK;
}

hyb_status hyb_relayout(const hyb_image *image, uint8_t alignment_shift, hyb_spool empty,
                        hyb_assembler *assembler, hyb_error *error) {
    const hyb_header *const old = &image->header;
    hyb_assembler_start(assembler, empty, old->section_count - 1, alignment_shift);
    assembler->header = *old;
    assembler->header.alignment_shift = alignment_shift;
    assembler->header.section_count = assembler->header.seal = 0;
    for (const hyb_section *section = old->sections; section < checksum_section(old); section++) {
        TRY(hyb_assembler_section(assembler, section->id, error));
        TRY(hyb_append_from_image(assembler, image, section->offset, section->size, error));
    }
    return hyb_assembler_finish(assembler, error);
}

#include "writer/assembler.h"

#include "writer/kernel.h"

static const uint8_t zeros[PAGE_BYTES];

hyb_status hyb_assembler_expect(hyb_assembler *assembler, uint64_t bytes, hyb_error *error) {
    const uint32_t shift = assembler->header.alignment_shift;
    const uint64_t covered = header_bytes(assembler->planned_sections) + bytes +
                             ((uint64_t)assembler->planned_sections << shift);
    return hyb_spool_expect(&assembler->image, covered + checksum_table_bytes(covered), error);
}

/* The page that the image ends in is still in the spool's buffer. */
static hyb_status close_page(hyb_assembler *assembler, hyb_error *error) {
    const hyb_spool *const image = &assembler->image;
    const uint64_t end = spool_size(image), page = (end - 1) >> PAGE_SHIFT;
    const size_t size =
        (size_t)(end - max64(page << PAGE_SHIFT, header_bytes(assembler->planned_sections)));
    uint8_t checksum[CHECKSUM_BYTES];
    store32(checksum,
            hyb_writer_kernel_current()->checksum(image->buffer + image->used - size, size, page));
    assembler->header.seal += load32(checksum);
    return hyb_spool_append(&assembler->checksums, checksum, sizeof checksum, error);
}

ALWAYS_INLINE hyb_status append_covered(hyb_assembler *assembler, const uint8_t *bytes, size_t size,
                                        hyb_error *error) {
    while (size) {
        const size_t room = PAGE_BYTES - spool_size(&assembler->image) % PAGE_BYTES;
        const size_t piece = size < room ? size : room;
        TRY(hyb_spool_append(&assembler->image, bytes, piece, error));
        if (piece == room) TRY(close_page(assembler, error));
        bytes += piece;
        size -= piece;
    }
    return HYB_OK;
}

hyb_status hyb_assembler_section(hyb_assembler *assembler, uint8_t id, hyb_error *error) {
    hyb_header *const header = &assembler->header;
    const uint64_t end = spool_size(&assembler->image);
    const uint64_t start =
        align_up(max64(end, header_bytes(assembler->planned_sections)), header->alignment_shift);
    header->sections[header->section_count++] = (hyb_section){.offset = start, .id = id};
    return append_covered(assembler, zeros, (size_t)(start - end), error);
}

hyb_status hyb_assembler_append(hyb_assembler *assembler, const void *bytes, size_t size,
                                hyb_error *error) {
    assembler->header.sections[assembler->header.section_count - 1].size += size;
    return append_covered(assembler, bytes, size, error);
}

hyb_status hyb_assembler_append_zeros(hyb_assembler *assembler, size_t size, hyb_error *error) {
    return hyb_assembler_append(assembler, zeros, size, error);
}

hyb_status hyb_assembler_append_range(hyb_assembler *assembler, const hyb_spool *spool,
                                      uint64_t offset, uint64_t size, hyb_error *error) {
    if (size && offset >= spool->flushed)
        return hyb_assembler_append(assembler, spool->buffer + (offset - spool->flushed),
                                    (size_t)size, error);
    uint8_t bytes[SPOOL_READER_BYTES];
    for (uint64_t at = 0; at < size; at += sizeof bytes) {
        const size_t piece = (size_t)min64(sizeof bytes, size - at);
        TRY(hyb_spool_read(spool, offset + at, bytes, piece, error));
        TRY(hyb_assembler_append(assembler, bytes, piece, error));
    }
    return HYB_OK;
}

static hyb_status append_checksums(hyb_assembler *assembler, hyb_error *error) {
    hyb_spool_reader reader;
    const uint64_t total = spool_size(&assembler->checksums);
    hyb_spool_reader_start(&reader, &assembler->checksums, 0);
    for (uint64_t at = 0; at < total; at += CHECKSUM_BYTES) {
        const uint8_t *plain = NULL;
        uint8_t sealed[CHECKSUM_BYTES];
        TRY(hyb_spool_take(&reader, CHECKSUM_BYTES, &plain, error));
        store32(sealed, sealed_checksum(load32(plain), assembler->header.seal));
        TRY(hyb_spool_append(&assembler->image, sealed, sizeof sealed, error));
    }
    assembler->header.sections[assembler->header.section_count - 1].size = total;
    return HYB_OK;
}

hyb_status hyb_assembler_finish(hyb_assembler *assembler, hyb_error *error) {
    TRY(hyb_assembler_section(assembler, SECTION_CHECKSUMS, error));
    if (spool_size(&assembler->image) % PAGE_BYTES) TRY(close_page(assembler, error));
    TRY(append_checksums(assembler, error));
    assembler->header.size = spool_size(&assembler->image);
    uint8_t header[MAX_HEADER_BYTES];
    hyb_header_encode(&assembler->header, header);
    return hyb_spool_patch(&assembler->image, header, header_bytes(assembler->planned_sections),
                           error);
}

void hyb_assembler_free(hyb_assembler *assembler) {
    hyb_spool_clear(&assembler->image);
    hyb_spool_clear(&assembler->checksums);
}

/* ---- Copying an image ---- */

enum { PIECE_BYTES = 1 << 17 };

uint64_t hyb_compact_size(const hyb_image *image) {
    uint64_t covered = header_bytes(image->section_count);
    for (uint32_t i = 0; i + 1 < image->section_count; i++)
        covered += align_up(section_at(image, i).size, COMPACT_ALIGNMENT_SHIFT);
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
    hyb_assembler_start(assembler, empty, image->section_count - 1U, alignment_shift);
    TRY(hyb_header_parse(image->bytes, image->size, image->name, &assembler->header, error));
    assembler->header.alignment_shift = alignment_shift;
    assembler->header.section_count = assembler->header.seal = 0;
    for (uint32_t i = 0; i + 1 < image->section_count; i++) {
        const hyb_section section = section_at(image, i);
        TRY(hyb_assembler_section(assembler, section.id, error));
        TRY(hyb_append_from_image(assembler, image, section.offset, section.size, error));
    }
    return hyb_assembler_finish(assembler, error);
}

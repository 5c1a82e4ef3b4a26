/* Lays out an image in one pass: sections, padding, page checksums, and last the header. */
#ifndef HYB_WRITER_ASSEMBLER_H
#define HYB_WRITER_ASSEMBLER_H

#include "format/header.h"
#include "reader/image.h"
#include "writer/spool.h"

/* It must not move once it is started. */
typedef struct {
    hyb_header header; /* the caller fills in all but the size, the seal and the sections */
    hyb_spool image, checksums;
    uint32_t planned_sections;
    uint8_t first_checksums[SPOOL_FIRST_BYTES];
} hyb_assembler;

/* `sections` does not count the checksums. `empty` is a spool whose place the image shares. */
static inline void hyb_assembler_start(hyb_assembler *assembler, hyb_spool empty, uint32_t sections,
                                       uint8_t alignment_shift) {
    memset(&assembler->header, 0, offsetof(hyb_header, sections));
    assembler->header.alignment_shift = alignment_shift;
    spool_start(&assembler->image, empty.temporary.directory, empty.temporary.label);
    assembler->image.temporary.access = empty.temporary.access;
    spool_start(&assembler->checksums, empty.temporary.directory, empty.temporary.label);
    assembler->planned_sections = sections + 1;
    spool_lend(&assembler->checksums, assembler->first_checksums);
    assembler->image.will_sync = true;
}

/* A hint, before the first section, of the bytes of all of them. It saves growing the image. */
hyb_status hyb_assembler_expect(hyb_assembler *assembler, uint64_t bytes, hyb_error *error);

/* Starts the next section. */
hyb_status hyb_assembler_section(hyb_assembler *assembler, uint8_t id, hyb_error *error);

hyb_status hyb_assembler_append(hyb_assembler *assembler, const void *bytes, size_t size,
                                hyb_error *error);
hyb_status hyb_assembler_append_zeros(hyb_assembler *assembler, size_t size, hyb_error *error);
hyb_status hyb_assembler_append_range(hyb_assembler *assembler, const hyb_spool *spool,
                                      uint64_t offset, uint64_t size, hyb_error *error);

static inline hyb_status hyb_assembler_append_spool(hyb_assembler *assembler,
                                                    const hyb_spool *spool, hyb_error *error) {
    return hyb_assembler_append_range(assembler, spool, 0, spool_size(spool), error);
}

/* The size of the current section so far. */
static inline uint64_t section_so_far(const hyb_assembler *assembler) {
    return assembler->header.sections[assembler->header.section_count - 1].size;
}

/* Leaves the whole image in assembler->image. */
hyb_status hyb_assembler_finish(hyb_assembler *assembler, hyb_error *error);

void hyb_assembler_free(hyb_assembler *assembler);

/* ---- Copying an image with another alignment ---- */

/* The size that the image would have with compact alignment. */
uint64_t hyb_compact_size(const hyb_image *image);

/* The image must be verified, since the copy gets new checksums. Starts and finishes the assembler,
 * which the caller frees in any case. */
hyb_status hyb_relayout(const hyb_image *image, uint8_t alignment_shift, hyb_spool empty,
                        hyb_assembler *assembler, hyb_error *error);

/* Appends bytes of a verified image, keeping the disk ahead. */
hyb_status hyb_append_from_image(hyb_assembler *assembler, const hyb_image *image, uint64_t offset,
                                 uint64_t size, hyb_error *error);

#endif

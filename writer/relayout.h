/* Copying an image with another alignment. */
#ifndef HYB_WRITER_RELAYOUT_H
#define HYB_WRITER_RELAYOUT_H

#include "reader/image.h"
#include "writer/assembler.h"

/* The size that the image would have with compact alignment. */
uint64_t hyb_compact_size(const hyb_header *header);

/* The image must be verified, since the copy gets new checksums. Starts and finishes the assembler,
 * which the caller frees in any case. */
hyb_status hyb_relayout(const hyb_image *image, uint8_t alignment_shift, hyb_spool empty,
                        hyb_assembler *assembler, hyb_error *error);

/* Appends bytes of a verified image, keeping the disk ahead. */
hyb_status hyb_append_from_image(hyb_assembler *assembler, const hyb_image *image, uint64_t offset,
                                 uint64_t size, hyb_error *error);

#endif

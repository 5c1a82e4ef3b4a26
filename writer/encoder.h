/* Gathers bits into whole superblocks, and encodes those into a draft, on the caller's thread or on
 * several. Results enter the draft in the order of their input, so the number of threads never
 * shows in the bytes. What is put must not lie before what was put earlier, and zeros fill any gap.
 */
#ifndef HYB_WRITER_ENCODER_H
#define HYB_WRITER_ENCODER_H

#include "reader/sets/leaf.h"
#include "writer/draft.h"

typedef struct {
    hyb_draft draft;
    const hyb_writer_kernel *kernel;
    hyb_layout layout;
    struct encoding_job *jobs; /* a ring of one per thread; `next` is the oldest */
    uint32_t threads, next;
    size_t batch_words;    /* in a full job */
    uint64_t length;       /* so far */
    uint64_t pending_bits; /* the last of those */
    uint64_t pending[];    /* room for a batch; never left full */
} hyb_encoder;

/* Takes the options' superblock size, threads and alignment. The rest is as for hyb_draft_start. */
hyb_status hyb_encoder_create(hyb_spool empty, const hyb_writer_options *options,
                              uint32_t extra_sections, hyb_encoder **out, hyb_error *error);

/* As hyb_run_draft_add. */
hyb_status hyb_encoder_put_list(hyb_encoder *encoder, hyb_list list, uint64_t start, uint64_t end,
                                uint64_t offset, hyb_error *error);

/* Puts `count` bits, from bit `skip` of the words on, at `position`. */
hyb_status hyb_encoder_put_bits(hyb_encoder *encoder, const uint64_t *words, uint64_t skip,
                                uint64_t count, uint64_t position, hyb_error *error);

/* Puts a leaf's whole superblock, of the encoder's size, at the start of one. For a single thread.
 */
hyb_status hyb_encoder_put_leaf(hyb_encoder *encoder, hyb_leaf *leaf, uint64_t position,
                                hyb_error *error);

/* Pads with zeros to `length` and to a whole superblock, and closes the draft. */
hyb_status hyb_encoder_close(hyb_encoder *encoder, uint64_t length, hyb_error *error);

void hyb_encoder_free(hyb_encoder *encoder);

static inline hyb_layout layout_of(const hyb_writer_options *options) {
    return (hyb_layout){options->superblock_blocks, options->optimize == HYB_OPTIMIZE_SPEED};
}
static inline uint32_t superblock_shift_of(const hyb_writer_options *options) {
    return BLOCK_SHIFT + lowest_one(options->superblock_blocks);
}
static inline uint8_t alignment_shift_of(const hyb_writer_options *options) {
    return options->compact ? COMPACT_ALIGNMENT_SHIFT : PAGE_SHIFT;
}

#endif

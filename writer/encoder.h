/* Encodes whole superblocks into a draft, on the caller's thread or on several. Results enter the
 * draft in the order of their input, so the number of threads never shows in the bytes. */
#ifndef HYB_WRITER_ENCODER_H
#define HYB_WRITER_ENCODER_H

#include "writer/draft.h"

typedef struct {
    hyb_draft *draft;
    const hyb_writer_kernel *kernel;
    struct encoding_job *jobs; /* a ring of one per thread; `next` is the oldest */
    uint32_t threads, next;
    size_t batch_words; /* in a full job, and so the best amount to add at once */
} hyb_encoder;

hyb_status hyb_encoder_start(hyb_encoder *encoder, hyb_draft *draft, uint32_t threads,
                             hyb_error *error);

/* `count` words, a whole number of superblocks. They are not needed after the call. */
hyb_status hyb_encoder_add(hyb_encoder *encoder, const uint64_t *words, size_t count,
                           hyb_error *error);

/* Waits until everything added is in the draft. */
hyb_status hyb_encoder_drain(hyb_encoder *encoder, hyb_error *error);

void hyb_encoder_free(hyb_encoder *encoder);

#endif

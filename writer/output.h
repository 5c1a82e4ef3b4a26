/* Where a finished file goes: to a path, to memory, or wherever another module says. */
#ifndef HYB_WRITER_OUTPUT_H
#define HYB_WRITER_OUTPUT_H

#include "writer/spool.h"

typedef struct hyb_output {
    int directory;     /* for spools that outgrow memory, or NO_DIRECTORY */
    const char *label; /* for messages */
    hyb_status (*deliver)(struct hyb_output *self, hyb_spool *file, hyb_error *error);
    void (*release)(struct hyb_output *self);
    hyb_access access;
} hyb_output;

/* Fails now if it is plain that publishing would. A symbolic link is followed, not replaced. */
hyb_status hyb_output_to_path(const char *path, hyb_output **out, hyb_error *error);

hyb_status hyb_output_to_memory(void **bytes, size_t *size, hyb_output **out, hyb_error *error);

static inline hyb_spool spool_for(const hyb_output *output) {
    hyb_spool spool = spool_in(output->directory, output->label);
    spool.temporary.access = output->access;
    return spool;
}

#endif

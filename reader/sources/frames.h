/* Serves a packed source. Its bytes become a reserved range of addresses, into which each frame is
 * unpacked when first fetched, so queries see the same flat image as in a plain file. */
#ifndef HYB_READER_SOURCES_FRAMES_H
#define HYB_READER_SOURCES_FRAMES_H

#include "reader/sources/source.h"

/* Does nothing to a source that is not packed. */
hyb_status hyb_frames_attach(hyb_source *source, const char *name, hyb_error *error);

hyb_status hyb_frames_fetch(const hyb_source *source, uint64_t offset, uint64_t size,
                            const char *name, hyb_error *error);

void hyb_frames_free(struct hyb_frames *frames);

#endif

/* Stands in when the library is built without zstd. */
#include "format/error.h"
#include "format/pack.h"
#include "reader/sources/frames.h"

hyb_status hyb_frames_fetch(const hyb_source *source, uint64_t offset, uint64_t size,
                            const char *name, hyb_error *error) {
    (void)source, (void)offset, (void)size;
    return FAIL(error, HYB_ERROR_NOT_BUILT, name,
                "is packed, and this hybmap was built without zstd");
}

hyb_status hyb_frames_attach(hyb_source *source, const char *name, hyb_error *error) {
    return hyb_is_zstd(source->bytes, source->size) ? hyb_frames_fetch(source, 0, 0, name, error)
                                                    : HYB_OK;
}

void hyb_frames_free(struct hyb_frames *frames) { (void)frames; }

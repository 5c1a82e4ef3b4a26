/* Stands in when the library is built without zstd. */
#include "format/error.h"
#include "format/pack.h"
#include "reader/sources/source.h"

hyb_status hyb_source_unpack(hyb_source **source, const char *name, hyb_error *error) {
    TRY(hyb_source_fetch(*source, 0, min64((*source)->size, PAGE_BYTES), name, error));
    if (!hyb_is_zstd((*source)->bytes, (*source)->size)) return HYB_OK;
    return FAIL(error, HYB_ERROR_NOT_BUILT, name,
                "is packed, and this hybmap was built without zstd");
}

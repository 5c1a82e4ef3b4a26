/* Stands in when the library is built without zstd. */
#include "format/error.h"

hyb_status hyb_unpack(const char *from, const char *to, hyb_error *error) {
    if (!from || !to) return FAIL_NULL(error);
    return FAIL(error, HYB_ERROR_NOT_BUILT, from, "this hybmap was built without zstd");
}

hyb_status hyb_pack(const char *from, const char *to, const hyb_pack_options *options,
                    hyb_error *error) {
    (void)options;
    return hyb_unpack(from, to, error);
}

/* Stands in when the library is built without libdivsufsort. */
#include "writer/text/text.h"

hyb_status hyb_suffixes_available(const char *label, hyb_error *error) {
    return FAIL(error, HYB_ERROR_NOT_BUILT, label, "this hybmap was built without libdivsufsort");
}

hyb_status hyb_suffixes_bwt(const uint8_t *text, size_t size, uint8_t *bwt, uint64_t *sentinel) {
    (void)text, (void)size, (void)bwt, (void)sentinel;
    return HYB_ERROR_NOT_BUILT;
}

hyb_status hyb_suffixes_plcp(const uint8_t *text, size_t size, hyb_writer *writer) {
    (void)text, (void)size, (void)writer;
    return HYB_ERROR_NOT_BUILT;
}

hyb_status hyb_suffixes_sort(const uint8_t *text, size_t size, void *entries, bool wide) {
    (void)text, (void)size, (void)entries, (void)wide;
    return HYB_ERROR_NOT_BUILT;
}

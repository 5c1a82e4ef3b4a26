/* Option structs carry their own size, so that they can grow without breaking callers. */
#ifndef HYB_FORMAT_OPTIONS_H
#define HYB_FORMAT_OPTIONS_H

#include "format/bytes.h"
#include "format/error.h"

/* Copies what the caller has of a struct that starts with a uint32_t size, and zeroes the rest.
 * `first_size` is the struct's size in release 1.0, and must never change. */
static inline hyb_status copy_options(void *known, size_t known_size, size_t first_size,
                                      const void *given, const char *name, hyb_error *error) {
    uint32_t declared = 0;
    memset(known, 0, known_size);
    if (!given) return HYB_OK;
    memcpy(&declared, given, sizeof declared);
    const size_t size = declared ? declared : first_size;
    if (size < first_size) return FAIL_MISUSE(error, name, "the options' struct_size is too small");
    if (size > known_size && !all_zero((const uint8_t *)given + known_size, size - known_size))
        return FAIL(error, HYB_ERROR_UNSUPPORTED, name, "an option needs a newer hybmap");
    memcpy(known, given, size < known_size ? size : known_size);
    return HYB_OK;
}

#endif

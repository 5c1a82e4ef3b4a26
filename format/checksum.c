#include "format/checksum.h"

/* Inlined, so that programs which link hybmap statically need no xxHash library. */
#define XXH_INLINE_ALL
#include <xxhash.h>

#if XXH_VERSION_NUMBER < 800
#error "hybmap needs xxHash 0.8 or later: an older XXH3 gives checksums that no other build accepts"
#endif

uint32_t hyb_checksum(const void *bytes, size_t size, uint64_t seed) {
    return (uint32_t)XXH3_64bits_withSeed(bytes, size, seed);
}

uint32_t hyb_frame_checksum(const void *bytes, size_t size) {
    return (uint32_t)XXH64(bytes, size, 0);
}

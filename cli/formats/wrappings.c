/* Other forms in which Roaring bitmaps are stored. They are not read, but told apart, so that the
 * message can say how to get the portable bitmap out of each. */
#include "cli/formats/roaring.h"

enum { START_BYTES = 48, BASE64_BYTES = START_BYTES / 3 * 4, FROZEN_COOKIE = 13766 };

/* The first bytes of a file, and zeros after them. `size` is the whole file's, or HYB_NONE. */
typedef struct {
    uint8_t bytes[BASE64_BYTES];
    uint64_t size;
} file_start;

static uint64_t u32_at(const file_start *s, size_t at) { return little_endian(s->bytes + at, 4); }
static bool cookie_at(const file_start *s, size_t at) { return is_roaring_cookie(u32_at(s, at)); }

static bool has_at(const file_start *s, size_t at, const char *magic) {
    return memcmp(s->bytes + at, magic, strlen(magic)) == 0;
}

static const char *binary_wrapping(const file_start *s) {
    static const char deletions[] = "\xd1\xd3\x39\x64";
    const uint8_t tag = s->bytes[0];
    if (has_at(s, 0, deletions))
        return "a deletion vector of Delta Lake or Iceberg; drop its magic with tail -c +5, and "
               "give --from roaring64";
    if (has_at(s, 4, deletions))
        return "a deletion vector of Delta Lake or Iceberg; drop its length, magic and checksum "
               "with "
               "tail -c +9 | head -c -4, and give --from roaring64";
    if (tag == 1 && has_at(s, 5, deletions))
        return "a file of Delta Lake deletion vectors; if it has only one, take that out with "
               "tail -c +10 | head -c -4, and give --from roaring64";
    if (has_at(s, 0, "PFA1"))
        return "a Puffin file, in which Iceberg keeps deletion vectors; take out one blob, less "
               "its "
               "first 8 and last 4 bytes, and give --from roaring64";
    if (tag == 2 && cookie_at(s, 1))
        return "in CRoaring's native form, not the portable one; drop its first byte with tail -c "
               "+2, and give --from roaring";
    if (tag <= 1 && cookie_at(s, 9) && !s->bytes[1])
        return "in the older form of Java's Roaring64NavigableMap; write it with "
               "serializePortable, and give --from roaring64";
    if (tag == 1 && s->size == 5 + 4 * u32_at(s, 1))
        return "in CRoaring's native form, not the portable one; write it with "
               "roaring_bitmap_portable_serialize";
    if (tag == 1 && u32_at(s, 1) && !u32_at(s, 5) && s->bytes[9] <= 4 && s->size > 32)
        return "in the form of Java's Roaring64Bitmap, it seems; copy it to a "
               "Roaring64NavigableMap, and "
               "write that with serializePortable";
    return NULL;
}

static bool is_roaring(const file_start *s) {
    return cookie_at(s, 0) || starts_roaring64(s->bytes) || binary_wrapping(s);
}

/* Decodes as many characters as are in the alphabet, each of which stands for `bits` bits. */
static file_start decode(const file_start *text, size_t at, const char *alphabet, uint32_t bits) {
    file_start out = {.size = HYB_NONE};
    uint32_t waiting = 0, count = 0;
    for (size_t size = 0; at < BASE64_BYTES && text->bytes[at]; at++) {
        const char *const found = strchr(alphabet, text->bytes[at]);
        if (!found) break;
        waiting = waiting << bits | (uint32_t)(found - alphabet) % (1U << bits);
        if ((count += bits) >= 8) out.bytes[size++] = (uint8_t)(waiting >> (count -= 8));
    }
    return out;
}

const char *roaring_wrapping(input *in) {
    const uint8_t *bytes = NULL;
    const size_t size = input_peek(in, INPUT_BUFFER, &bytes);
    file_start s = {.size = size < INPUT_BUFFER ? size : in->size};
    memcpy(s.bytes, bytes, (size_t)smaller(size, sizeof s.bytes));
    const char *const binary = binary_wrapping(&s);
    if (binary) return binary;

    const file_start base64 =
        decode(&s, s.bytes[0] == '"',
               "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", 6);
    const file_start hex =
        decode(&s, (s.bytes[1] | 0x20) == 'x' ? 2 : 0, "0123456789abcdef0123456789ABCDEF", 4);
    if (is_roaring(&base64)) return "a Roaring bitmap in base64; decode it first, with base64 -d";
    if (cookie_at(&hex, 0) || starts_roaring64(hex.bytes))
        return "a Roaring bitmap in hexadecimal; decode it first, with xxd -r -p";
    if (has_at(&s, 0, "^Bg9^"))
        return "a deletion vector of Delta Lake in Z85; decode it first, with basenc --z85 -d";
    if (s.size == size && size >= 4 &&
        little_endian(bytes + size - 4, 4) % (1 << 15) == FROZEN_COOKIE)
        return "in CRoaring's frozen form, not the portable one; write it with "
               "roaring_bitmap_portable_serialize";
    return NULL;
}

bool is_unwrapped(input *in, const char *stated) {
    const uint8_t *bytes = NULL;
    const size_t size = input_peek(in, 16, &bytes);
    const bool narrow = size >= 8 && is_roaring_cookie(little_endian(bytes, 4));
    if (narrow || (size >= 16 && starts_roaring64(bytes)))
        return fail("%s: is a %d-bit Roaring bitmap; give --from %s, not %s", in->name,
                    narrow ? 32 : 64, narrow ? "roaring" : "roaring64", stated);
    const char *const wrapping = roaring_wrapping(in);
    return !wrapping || fail("%s: is %s", in->name, wrapping);
}

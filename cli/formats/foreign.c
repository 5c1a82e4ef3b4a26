/* roaring, roaring64 and sdsl. The library reads and writes them; this tells them apart, and from
 * the forms of Roaring that are not read, so that a message can say how to convert each. */
#include "cli/formats/formats.h"

enum { START_BYTES = 48, BASE64_BYTES = START_BYTES / 3 * 4, FROZEN_COOKIE = 13766 };
enum { COOKIE = 12346, COOKIE_WITH_RUNS = 12347 };

/* The first bytes of a file, and zeros after them. `size` is the whole file's, or HYB_NONE. */
typedef struct {
    uint8_t bytes[BASE64_BYTES];
    uint64_t size;
} file_start;

static uint64_t u32_at(const file_start *s, size_t at) { return little_endian(s->bytes + at, 4); }

static file_start start_of(input *in, size_t wanted) {
    const uint8_t *bytes = NULL;
    const size_t size = input_peek(in, wanted, &bytes);
    file_start s = {.size = size < wanted ? size : in->size};
    memcpy(s.bytes, bytes, (size_t)smaller(size, sizeof s.bytes));
    return s;
}

static bool cookie_at(const file_start *s, size_t at) {
    return u32_at(s, at) == COOKIE || (u32_at(s, at) & 0xffff) == COOKIE_WITH_RUNS;
}

/* A count of buckets, the first one's key, and a cookie. An empty one is only eight zeros. */
static bool is_wide(const file_start *s) {
    return u32_at(s, 0) && !u32_at(s, 4) && cookie_at(s, 12);
}

static bool has_at(const file_start *s, size_t at, const char *magic) {
    return memcmp(s->bytes + at, magic, strlen(magic)) == 0;
}

static bool is_deletion_vector(const file_start *s) {
    static const char magic[] = "\xd1\xd3\x39\x64";
    return has_at(s, 0, magic) || (has_at(s, 4, magic) && !cookie_at(s, 0)) ||
           (s->bytes[0] == 1 && has_at(s, 5, magic)) ||
           (has_at(s, 0, "PFA1") && has_at(s, 8, magic));
}

static const char *binary_wrapping(const file_start *s) {
    const uint8_t tag = s->bytes[0];
    if (has_at(s, 0, "PFA1"))
        return "a Puffin file that does not start with a deletion vector; give only the bytes at "
               "the "
               "offset that the table's metadata states";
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
        return "in the form of Java's Roaring64Bitmap, apparently; copy it to a "
               "Roaring64NavigableMap, and "
               "write that with serializePortable";
    return NULL;
}

static bool is_roaring(const file_start *s) {
    return cookie_at(s, 0) || is_wide(s) || is_deletion_vector(s) || binary_wrapping(s);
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
    const file_start s = start_of(in, INPUT_BUFFER);
    const char *const binary = binary_wrapping(&s);
    if (binary) return binary;

    const file_start base64 =
        decode(&s, s.bytes[0] == '"',
               "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", 6);
    const file_start hex =
        decode(&s, (s.bytes[1] | 0x20) == 'x' ? 2 : 0, "0123456789abcdef0123456789ABCDEF", 4);
    if (is_roaring(&base64)) return "a Roaring bitmap in base64; decode it first, with base64 -d";
    if (cookie_at(&hex, 0) || is_wide(&hex))
        return "a Roaring bitmap in hexadecimal; decode it first, with xxd -r -p";
    if (has_at(&s, 0, "^Bg9^"))
        return "a deletion vector of Delta Lake in Z85; decode it first, with basenc --z85 -d";
    if (s.size == size && size >= 4 &&
        little_endian(bytes + size - 4, 4) % (1 << 15) == FROZEN_COOKIE)
        return "in CRoaring's frozen form, not the portable one; write it with "
               "roaring_bitmap_portable_serialize";
    return NULL;
}

static bool may_start_wide(input *in) {
    const file_start s = start_of(in, 20);
    return (s.size >= 20 && is_wide(&s)) || is_deletion_vector(&s);
}

static uint64_t sdsl_length(const file_start *s) {
    return little_endian(s->bytes, 8) & ~(UINT64_C(1) << SDSL_WIDTH_AT);
}
static uint64_t sdsl_size(const file_start *s) { return 8 + (sdsl_length(s) + 63) / 64 * 8; }

static bool may_start_sdsl(input *in) {
    const file_start s = start_of(in, 8);
    return s.size >= 8 && s.bytes[7] <= 1 && (in->size == HYB_NONE || in->size == sdsl_size(&s));
}

const format *recognise_foreign(input *in) {
    const file_start s = start_of(in, 20);
    const bool sdsl = in->size != HYB_NONE && may_start_sdsl(in), wide = may_start_wide(in);
    const bool narrow = cookie_at(&s, 0) && (little_endian(s.bytes, 8) != COOKIE || s.size == 8);
    if (s.size < 8 || sdsl + wide + narrow != 1) return NULL;
    return sdsl ? &sdsl_format : wide ? &roaring64_format : &roaring_format;
}

/* ---- Reading ---- */

static bool next_piece(hyb_input *pieces) {
    input *const in = pieces->context;
    const uint8_t *bytes = NULL;
    pieces->size = input_peek(in, 1, &bytes);
    pieces->bytes = bytes;
    input_skip(in, pieces->size);
    return !in->failed;
}

static bool import_as(hyb_format from, const importing *job) {
    const uint64_t length = job->settings->length;
    const hyb_input pieces = {.name = job->in->name, .more = next_piece, .context = job->in};
    const hyb_status status = hyb_writer_import(job->writer, from, &pieces, length, &library_error);
    if (status == HYB_OK || job->in->failed) return status == HYB_OK;
    return fail_advising(
        EXIT_FAILED, "%s",
        status == HYB_ERROR_LIMIT && length < HYB_MAX_LENGTH ? "; give a larger --length" : "");
}

static bool import_roaring(importing *job, bool wide) {
    input *const in = job->in;
    const file_start s = start_of(in, 20);
    job->is_set = true;
    if (!is_deletion_vector(&s) && !(wide ? may_start_wide(in) : cookie_at(&s, 0))) {
        const bool narrow = s.size >= 8 && cookie_at(&s, 0);
        if (narrow || is_wide(&s))
            return fail("%s: is a %d-bit Roaring bitmap; give --from roaring%s, not roaring%s",
                        in->name, narrow ? 32 : 64, narrow ? "" : "64", wide ? "64" : "");
        const char *const wrapping = roaring_wrapping(in);
        if (wrapping) return fail("%s: is %s", in->name, wrapping);
    }
    return import_as(wide ? HYB_FORMAT_ROARING64 : HYB_FORMAT_ROARING32, job);
}

static bool import_narrow(importing *job) { return import_roaring(job, false); }
static bool import_wide(importing *job) { return import_roaring(job, true); }

/* The size of a file tells at once what its end would. */
static bool import_sdsl(importing *job) {
    const uint64_t size = job->in->size;
    const file_start s = start_of(job->in, 8);
    if (s.size < 8 || s.bytes[7] > 1 || may_start_sdsl(job->in))
        return import_as(HYB_FORMAT_SDSL2, job);
    return fail_at_offset(job->in, 0,
                          "%snot an SDSL bit_vector: its header says %" PRIu64
                          " bits, so the file should have %" PRIu64 " bytes, but it has %" PRIu64,
                          size < sdsl_size(&s) ? "cut off, or " : "", sdsl_length(&s),
                          sdsl_size(&s), size);
}

/* ---- Writing ---- */

static bool write_piece(void *out, const void *bytes, size_t size) {
    return output_write(out, bytes, size);
}

static bool export_as(hyb_format to, const exporting *job) {
    progress_start("exporting", 0); /* the library does not say how far it is */
    const hyb_status status = hyb_export(job->index, to, write_piece, job->out, &library_error);
    return !ferror(job->out->stream) && succeeds(status);
}

static bool export_narrow(const exporting *job) {
    const uint64_t end = end_of_set(job);
    if (end != HYB_NONE && end > UINT64_C(1) << 32)
        return fail("%s: position %" PRIu64 " does not fit in 32 bits; use --to roaring64",
                    job->name, end - 1);
    return end != HYB_NONE && export_as(HYB_FORMAT_ROARING32, job);
}

static bool export_wide(const exporting *job) {
    return end_of_set(job) != HYB_NONE && export_as(HYB_FORMAT_ROARING64, job);
}

static bool export_sdsl(const exporting *job) {
    return can_spell_out(job) && export_as(job->sdsl_v3 ? HYB_FORMAT_SDSL3 : HYB_FORMAT_SDSL2, job);
}

const format roaring_format = {"roaring", import_narrow, export_narrow, .may_start = NULL};
const format roaring64_format = {"roaring64", import_wide, export_wide,
                                 .may_start = may_start_wide};
const format sdsl_format = {"sdsl", import_sdsl, export_sdsl, .may_start = may_start_sdsl};

/* Reading Roaring and SDSL files into a writer. Order, counts and offsets are all checked, since
 * other readers accept files in which they are wrong. */
#include <stdlib.h>

#include "format/foreign.h"
#include "writer/writer.h"

enum { AHEAD = 20, DELETIONS_MAGIC = 0x6439d3d1, PUFFIN_MAGIC = 0x31414650 };

typedef struct {
    hyb_writer *writer;
    uint64_t origin, most; /* the writer's length before, and how many bits may follow */
    hyb_input input;
    uint64_t offset;
    uint8_t ahead[AHEAD]; /* the first bytes, which tell the width and the wrapping; then zeros */
    size_t ahead_size;
    bool summing;
    uint32_t crc;
    hyb_error *error;
} importer;

#define FAIL_AT(status, m, offset, format, ...)                                                    \
    FAIL((m)->error, status, (m)->input.name, "offset %" PRIu64 ": " format, (uint64_t)(offset),   \
         __VA_ARGS__)
#define MALFORMED(m, offset, cause) FAIL_AT(HYB_ERROR_DAMAGED, m, offset, "%s", cause)

/* ---- Bytes ---- */

/* Gets fewer than `size` only at the end. */
static hyb_status pull(importer *m, uint8_t *bytes, size_t size, size_t *got) {
    hyb_input *const in = &m->input;
    for (*got = 0; *got < size;) {
        if (!in->size && in->more) {
            TRY(hyb_unless_cancelled(in->name, m->error));
            if (!in->more(in))
                return FAIL_AT(HYB_ERROR_IO, m, m->offset + *got, "%s", "cannot read");
            if (!in->size) in->more = NULL;
        }
        const size_t piece = (size_t)min64(in->size, size - *got);
        if (!piece) break;
        memcpy(bytes + *got, in->bytes, piece);
        in->bytes = (const uint8_t *)in->bytes + piece;
        in->size -= piece;
        *got += piece;
    }
    return HYB_OK;
}

static hyb_status take_some(importer *m, uint8_t *bytes, size_t size, size_t *got) {
    const size_t known = (size_t)min64(size, m->ahead_size - min64(m->offset, m->ahead_size));
    if (known) memcpy(bytes, m->ahead + m->offset, known);
    TRY(pull(m, bytes + known, size - known, got));
    m->offset += *got += known;
    for (size_t i = 0; m->summing && i < 8 * *got; i++) /* zlib's CRC-32, a bit at a time */
        m->crc = m->crc >> 1 ^ ((m->crc ^ bytes[i / 8] >> i % 8) & 1) * UINT32_C(0xedb88320);
    return HYB_OK;
}

static hyb_status take(importer *m, void *bytes, size_t size, const char *what) {
    size_t got = 0;
    TRY(take_some(m, bytes, size, &got));
    return got == size ? HYB_OK : FAIL_AT(HYB_ERROR_DAMAGED, m, m->offset, "cut off in %s", what);
}

static hyb_status take_number(importer *m, size_t size, const char *what, uint64_t *value) {
    uint8_t bytes[sizeof *value] = {0};
    TRY(take(m, bytes, size, what));
    *value = load64(bytes);
    return HYB_OK;
}

/* Up to `padding` zeros may come first. */
static hyb_status expect_end(importer *m, size_t padding) {
    uint8_t rest[4];
    size_t got = 0;
    TRY(take_some(m, rest, padding + 1, &got));
    if (!got || (got == padding && all_zero(rest, got))) return HYB_OK;
    return MALFORMED(m, m->offset - got, "more bytes follow the end of the data");
}

/* ---- Roaring ---- */

/* Appends zeros up to `start`, if what ends at `end` is in order and in range. */
static hyb_status advance_to(importer *m, uint64_t start, uint64_t end) {
    const uint64_t written = m->writer->length - m->origin;
    if (start < written)
        return MALFORMED(m, m->offset, "the values of a container do not increase");
    if (end - 1 >= m->most)
        return FAIL_AT(HYB_ERROR_LIMIT, m, m->offset, "value %" PRIu64 " %s", end - 1,
                       m->most == HYB_MAX_LENGTH ? "is too large: an index holds at most 2^63 bits"
                                                 : "does not fit in the given length");
    return hyb_writer_append_run(m->writer, 0, start - written, m->error);
}

static hyb_status read_array(importer *m, uint64_t base, uint32_t count, uint64_t *found) {
    enum { AT_ONCE = 512 };
    uint8_t bytes[2 * AT_ONCE];
    uint64_t positions[AT_ONCE];
    const uint64_t origin = m->origin + base;
    for (uint32_t some; *found < count; *found += some) {
        some = min32(count - (uint32_t)*found, AT_ONCE);
        TRY(take(m, bytes, 2 * (size_t)some, "a container"));
        const uint64_t first = base + load16(bytes),
                       last = base + load16(bytes + 2 * ((size_t)some - 1));
        uint16_t rises = 1;
        for (size_t i = 1; i < some; i++)
            rises &= load16(bytes + 2 * i - 2) < load16(bytes + 2 * i);
        for (size_t i = 1; !rises; i++)
            if (load16(bytes + 2 * i - 2) >= load16(bytes + 2 * i))
                return MALFORMED(m, m->offset - 2 * (some - i - 1),
                                 "the values of a container do not increase");
        TRY(advance_to(m, first, last + 1));
        for (size_t i = 0; i < some; i++) positions[i] = origin + load16(bytes + 2 * i);
        TRY(hyb_writer_append_positions(m->writer, positions, some, m->error));
    }
    return HYB_OK;
}

static hyb_status read_runs(importer *m, uint64_t base, uint64_t *found) {
    uint64_t entries = 0;
    TRY(take_number(m, 2, "a container", &entries));
    for (uint64_t entry = 0; entries--;) {
        TRY(take_number(m, 4, "a container", &entry));
        const uint64_t start = entry & 0xffff, count = (entry >> 16) + 1;
        if (start + count > CONTAINER_BITS)
            return MALFORMED(m, m->offset - 4, "a run passes the end of its container");
        TRY(advance_to(m, base + start, base + start + count));
        TRY(hyb_writer_append_run(m->writer, 1, count, m->error));
        *found += count;
    }
    return HYB_OK;
}

static hyb_status read_words(importer *m, uint64_t base, uint64_t *found) {
    uint64_t words[CONTAINER_WORDS], bits = 0;
    TRY(take(m, words, sizeof words, "a container"));
    swap_words(words, CONTAINER_WORDS);
    for (uint64_t i = 0; i < CONTAINER_WORDS; i++) {
        *found += (uint64_t)__builtin_popcountll(words[i]);
        if (words[i]) bits = 64 * i + bit_width(words[i]);
    }
    if (bits) TRY(advance_to(m, base, base + bits));
    return hyb_writer_append_words(m->writer, words, bits, m->error);
}

/* `start` is the offset of the cookie. */
static hyb_status read_containers(importer *m, uint64_t base, uint64_t start, bool any_runs,
                                  roaring_container *all, uint64_t count) {
    uint64_t value = 0;
    for (uint64_t i = 0; any_runs && i < count; i++) {
        if (i % 8 == 0) TRY(take_number(m, 1, "the run flags", &value));
        all[i].runs = value >> i % 8 & 1;
    }
    for (uint64_t i = 0; i < count; i++) {
        TRY(take_number(m, 4, "the keys", &value));
        all[i].key = value & 0xffff;
        all[i].count = (uint32_t)(value >> 16) + 1;
        if (i && all[i].key <= all[i - 1].key)
            return MALFORMED(m, m->offset - 4, "the keys do not increase");
    }
    for (uint64_t i = 0; has_offsets(any_runs, count) && i < count; i++) {
        TRY(take_number(m, 4, "the offsets", &value));
        all[i].offset = (uint32_t)value;
    }
    for (const roaring_container *c = all; c < all + count; c++) {
        const uint64_t at = m->offset, first = base + (uint64_t)c->key * CONTAINER_BITS;
        uint64_t found = 0;
        TRY(hyb_unless_cancelled(m->input.name, m->error));
        if (has_offsets(any_runs, count) && c->offset != at - start)
            return MALFORMED(m, at, "a container is not where its offset says");
        TRY(c->runs                     ? read_runs(m, first, &found)
            : c->count <= MOST_IN_ARRAY ? read_array(m, first, c->count, &found)
                                        : read_words(m, first, &found));
        if (found != c->count)
            return FAIL_AT(HYB_ERROR_DAMAGED, m, at,
                           "a container holds %" PRIu64 " values, but its header says %" PRIu32,
                           found, c->count);
    }
    return HYB_OK;
}

/* Each value stands for `base` plus itself. */
static hyb_status read_roaring32(importer *m, uint64_t base) {
    const uint64_t start = m->offset;
    uint64_t cookie = 0;
    TRY(take_number(m, 4, "the magic number", &cookie));
    if (!is_roaring_cookie(cookie))
        return FAIL_AT(HYB_ERROR_FOREIGN, m, start, "%s",
                       "wrong magic number: this is not a portable Roaring bitmap, or it has the "
                       "other width (32 or 64 bits)");
    const bool any_runs = cookie != ROARING_COOKIE;
    uint64_t count = (cookie >> 16) + 1;
    if (!any_runs) TRY(take_number(m, 4, "the count of containers", &count));
    if (count > MOST_CONTAINERS) return MALFORMED(m, start + 4, "more than 65536 containers");
    roaring_container *const all = calloc((size_t)count + 1, sizeof *all);
    if (!all) return FAIL_MEMORY(m->error, m->input.name);
    const hyb_status status = read_containers(m, base, start, any_runs, all, count);
    free(all);
    return status;
}

static hyb_status read_roaring64(importer *m) {
    uint64_t buckets = 0, least = 0;
    TRY(take_number(m, 8, "the count of buckets", &buckets));
    if (buckets > UINT32_MAX)
        return FAIL_AT(HYB_ERROR_FOREIGN, m, m->offset - 8, "%s",
                       "not a portable 64-bit Roaring bitmap: too many buckets");
    for (uint64_t high = 0; buckets--; least = high + 1) {
        TRY(take_number(m, 4, "the key of a bucket", &high));
        if (high < least) return MALFORMED(m, m->offset - 4, "the buckets do not increase");
        TRY(read_roaring32(m, high << 32));
    }
    return HYB_OK;
}

/* A deletion vector is a magic number and a 64-bit bitmap. In a file it has its size before it and
 * its checksum after it, both big-endian. `lead` bytes come before the size: Delta Lake's version,
 * or the magic of Iceberg's Puffin file, whose footer starts with the same. */
static hyb_status read_deletions(importer *m, size_t lead) {
    uint64_t unused = 0, size = 0, crc = 0;
    TRY(take_number(m, lead, "the header", &unused));
    TRY(take_number(m, 4, "the size", &size));
    m->summing = true;
    m->crc = UINT32_MAX;
    TRY(take_number(m, 4, "the magic", &unused));
    TRY(read_roaring64(m));
    m->summing = false;
    if (__builtin_bswap32((uint32_t)size) != m->offset - lead - 4)
        return MALFORMED(m, lead, "the deletion vector is not of the size that it states");
    TRY(take_number(m, 4, "the checksum", &crc));
    if (__builtin_bswap32((uint32_t)crc) != ~m->crc)
        return MALFORMED(m, m->offset - 4, "the deletion vector's checksum does not match");
    uint8_t next[8] = {0};
    size_t got = 0;
    TRY(take_some(m, next, sizeof next, &got));
    if (load32(next + 4) == DELETIONS_MAGIC)
        return FAIL_AT(HYB_ERROR_MISUSE, m, m->offset - got, "%s",
                       "another deletion vector follows, which is for another data file; give only "
                       "the one at the offset that the table's metadata states");
    if (lead == 4 ? load32(next) == PUFFIN_MAGIC : !got) return HYB_OK;
    return MALFORMED(m, m->offset - got,
                     lead == 4 ? "the Puffin file's footer does not follow"
                               : "more bytes follow the end of the data");
}

static hyb_status read_roaring(importer *m, hyb_format format) {
    const uint32_t first = load32(m->ahead);
    uint64_t magic = 0;
    /* No bitmap starts so, unless its count of containers or buckets is impossible. */
    if (first == DELETIONS_MAGIC) {
        TRY(take_number(m, 4, "the magic", &magic));
        TRY(read_roaring64(m));
        return expect_end(m, (size_t)(-m->offset % 4)); /* Delta's log pads it for its Z85 */
    }
    const size_t lead =
        first == PUFFIN_MAGIC ? 4 : m->ahead[0] == 1 && load32(m->ahead + 4) != DELETIONS_MAGIC;
    if (load32(m->ahead + lead + 4) == DELETIONS_MAGIC && !is_roaring_cookie(first))
        return read_deletions(m, lead);
    /* A count of buckets may equal a cookie, but then zeros follow, and more. */
    const bool wide = !load32(m->ahead + 4) &&
                      (!is_roaring_cookie(first) || is_roaring_cookie(load32(m->ahead + 12)));
    TRY(format == HYB_FORMAT_ROARING64 || (format == HYB_FORMAT_ROARING && wide)
            ? read_roaring64(m)
            : read_roaring32(m, 0));
    return expect_end(m, 0);
}

/* ---- SDSL ---- */

static hyb_status read_sdsl(importer *m) {
    uint64_t words[CONTAINER_WORDS], header = 0;
    TRY(take_number(m, 8, "the header", &header));
    if (header >> SDSL_WIDTH_AT > 1)
        return FAIL_AT(HYB_ERROR_FOREIGN, m, 7,
                       "not an SDSL bit_vector: its elements would be %" PRIu64 " bits wide",
                       header >> SDSL_WIDTH_AT);
    for (uint64_t left = header & low_mask(SDSL_WIDTH_AT), bits; left; left -= bits) {
        bits = min64(left, 8 * sizeof words);
        TRY(hyb_unless_cancelled(m->input.name, m->error));
        TRY(take(m, words, 8 * (size_t)shift_up(bits, 6), "the bits"));
        swap_words(words, (size_t)shift_up(bits, 6));
        TRY(hyb_writer_append_words(
            m->writer, words, min64(bits, m->most - (m->writer->length - m->origin)), m->error));
    }
    return expect_end(m, 0);
}

hyb_status hyb_writer_import(hyb_writer *writer, hyb_format format, const hyb_input *input,
                             uint64_t most, hyb_error *error) {
    if (!writer || !input || (input->size && !input->bytes)) return FAIL_NULL(error);
    TRY(hyb_writer_admit(writer, 0, error));
    if ((uint32_t)format > HYB_FORMAT_SDSL3)
        return FAIL_MISUSE(error, writer->output->label, "unknown format");
    hyb_error cause;
    importer m = {writer, writer->length, min64(most, HYB_MAX_LENGTH), *input, .error = &cause};
    const bool sdsl = format >= HYB_FORMAT_SDSL2;
    if (!m.input.name) m.input.name = sdsl ? "SDSL data" : "Roaring data";
    hyb_status status = pull(&m, m.ahead, AHEAD, &m.ahead_size);
    if (status == HYB_OK) status = sdsl ? read_sdsl(&m) : read_roaring(&m, format);
    if (status != HYB_OK) writer->failure = cause; /* some of it may have been appended */
    return writer_outcome(writer, error);
}

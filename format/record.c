#include "format/record.h"

#include "format/checksum.h"
#include "format/error.h"
#include "util/utf8.h"

enum {
    AT_SIZE_OF_RECORD = 4,
    AT_VERSION = 6,
    AT_KIND = 7, /* everything before this keeps its meaning in every version */
    AT_LENGTH = 8,
    AT_ONES = 16,
    AT_SIZE = 24,
    AT_ADDED = 32,
    AT_LOCATION = 40,
    AT_SEAL = 48
};

const char *hyb_name_fault(hyb_span name) {
    if (name.size == 0) return "a name cannot be empty";
    if (name.size > HYB_MAX_NAME) return "a name has at most 500 bytes";
    return is_utf8(name.bytes, name.size) && !memchr(name.bytes, 0, name.size)
               ? NULL
               : "a name must be UTF-8";
}

static const char too_many_tags[] = "an entry has at most 64 tags, of 16 KiB in all";

const char *hyb_tags_parse(hyb_span bytes, hyb_tag *tags, size_t *count) {
    const char *next = (const char *)bytes.bytes, *const end = next + bytes.size;
    *count = 0;
    if (bytes.size > MAX_TAG_BYTES) return too_many_tags;
    if (!is_utf8(bytes.bytes, bytes.size)) return "tags must be UTF-8";
    if (bytes.size && end[-1]) return "a tag is cut off";
    for (; next < end; ++*count) {
        const hyb_tag tag = {next, next + strlen(next) + 1};
        if (tag.value == end) return "a tag is cut off";
        if (*count == MAX_TAGS) return too_many_tags;
        if (strcmp(*count ? tags[*count - 1].key : "", tag.key) >= 0)
            return "a tag's key is empty or repeated";
        tags[*count] = tag;
        next = tag.value + strlen(tag.value) + 1;
    }
    return NULL;
}

const char *hyb_tags_encode(const hyb_tag *tags, size_t count, uint8_t *out, size_t *size) {
    hyb_tag sorted[MAX_TAGS];
    if (count > MAX_TAGS) return too_many_tags;
    for (size_t i = 0; i < count; i++) {
        if (!tags || !tags[i].key || !tags[i].value) return "a tag is NULL";
        size_t place = i;
        for (; place && strcmp(sorted[place - 1].key, tags[i].key) > 0; place--)
            sorted[place] = sorted[place - 1];
        sorted[place] = tags[i];
    }
    *size = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        const char *const text = i % 2 ? sorted[i / 2].value : sorted[i / 2].key;
        const size_t length = strlen(text) + 1;
        if (length > MAX_TAG_BYTES - *size) return too_many_tags;
        memcpy(out + *size, text, length);
        *size += length;
    }
    return hyb_tags_parse((hyb_span){out, *size}, sorted, &count);
}

static uint32_t record_checksum(hyb_span name, const uint8_t *record, size_t size) {
    return hyb_checksum(record + AT_SIZE_OF_RECORD, size - AT_SIZE_OF_RECORD,
                        hyb_checksum(name.bytes, name.size, 0));
}

/* 0 if it is impossible. */
static size_t size_of_record(hyb_span bytes) {
    const size_t size = bytes.size < AT_KIND ? 0 : load16(bytes.bytes + AT_SIZE_OF_RECORD);
    return size < AT_KIND || size > bytes.size ? 0 : size;
}

bool hyb_record_is_intact(hyb_span name, hyb_span bytes) {
    const size_t size = size_of_record(bytes);
    return size && load32(bytes.bytes) == record_checksum(name, bytes.bytes, size);
}

hyb_status hyb_record_parse(hyb_span name, hyb_span bytes, const char *label, hyb_record *record,
                            hyb_error *error) {
    const uint8_t *const at = bytes.bytes;
    const size_t size = size_of_record(bytes);
    if (!size) return FAIL_DAMAGED(error, label, "record: impossible size");
    if (!hyb_record_is_intact(name, bytes))
        return FAIL_DAMAGED(error, label, "record: checksum mismatch");
    if (at[AT_VERSION] > RECORD_VERSION)
        return FAIL(error, HYB_ERROR_UNSUPPORTED, label, "record version %d needs a newer hybmap",
                    at[AT_VERSION]);
    if (at[AT_VERSION] == 0 || size < RECORD_FIXED_BYTES)
        return FAIL_DAMAGED(error, label, "record: impossible version or size");

    *record = (hyb_record){.length = load64(at + AT_LENGTH),
                           .ones = load64(at + AT_ONES),
                           .size = load64(at + AT_SIZE),
                           .added = (int64_t)load64(at + AT_ADDED),
                           .location = load64(at + AT_LOCATION),
                           .seal = load32(at + AT_SEAL),
                           .kind = at[AT_KIND],
                           .tags = {at + RECORD_FIXED_BYTES, size - RECORD_FIXED_BYTES},
                           .rest = {at + size, bytes.size - size}};
    hyb_tag tags[MAX_TAGS];
    size_t count = 0;
    /* A query may take its length from a record without opening the index. */
    const char *fault =
        record->length > HYB_MAX_LENGTH ? "the length is above 2^63" : hyb_name_fault(name);
    if (!fault) fault = hyb_tags_parse(record->tags, tags, &count);
    return fault ? FAIL_DAMAGED(error, label, "record: %s", fault) : HYB_OK;
}

size_t hyb_record_encode(hyb_span name, const hyb_record *record, uint8_t *out) {
    const size_t size = RECORD_FIXED_BYTES + record->tags.size;
    store16(out + AT_SIZE_OF_RECORD, (uint16_t)size);
    out[AT_VERSION] = RECORD_VERSION;
    out[AT_KIND] = record->kind;
    store64(out + AT_LENGTH, record->length);
    store64(out + AT_ONES, record->ones);
    store64(out + AT_SIZE, record->size);
    store64(out + AT_ADDED, (uint64_t)record->added);
    store64(out + AT_LOCATION, record->location);
    store32(out + AT_SEAL, record->seal);
    memcpy(out + RECORD_FIXED_BYTES, record->tags.bytes, record->tags.size);
    store32(out, record_checksum(name, out, size));
    return size;
}

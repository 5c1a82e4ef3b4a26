/* What a catalog or an archive keeps under a name. See spec/catalog.md and spec/archive.md. */
#ifndef HYB_FORMAT_RECORD_H
#define HYB_FORMAT_RECORD_H

#include "format/header.h"
#include "hybmap.h"

enum {
    RECORD_VERSION = 1,
    RECORD_FIXED_BYTES = 52,
    MAX_TAGS = 64,
    MAX_TAG_BYTES = 1 << 14,
    MAX_RECORD_BYTES = RECORD_FIXED_BYTES + MAX_TAG_BYTES,

    /* An image of at most this size when compact is stored so; a larger one is page-aligned. */
    MAX_SMALL_IMAGE = 1 << 16,
    LOCATION_INLINE = 0, /* in a catalog: the image follows the record */

    NAME_TABLE_ENTRY_BYTES = 8,
    NAME_SIZE_BYTES = 2 /* in an archive, this and the name stand in front of the record */
};

/* Where an archive's member, or a shard's part, of this size starts, if the one before it ends at
 * `end`. */
static inline uint64_t member_offset(uint64_t end, uint64_t size) {
    return align_up(end, size > MAX_SMALL_IMAGE ? PAGE_SHIFT : COMPACT_ALIGNMENT_SHIFT);
}

typedef struct {
    const uint8_t *bytes;
    size_t size;
} hyb_span;

static inline hyb_span span_of(const char *text) {
    return (hyb_span){(const uint8_t *)text, strlen(text)};
}

static inline int compare_spans(hyb_span a, hyb_span b) {
    const int order = memcmp(a.bytes, b.bytes, a.size < b.size ? a.size : b.size);
    return order ? order : (a.size > b.size) - (a.size < b.size);
}

static inline bool starts_with(hyb_span text, hyb_span prefix) {
    return text.size >= prefix.size && memcmp(text.bytes, prefix.bytes, prefix.size) == 0;
}

typedef struct {
    uint64_t length, ones, size;
    int64_t added;
    uint64_t location; /* in a catalog, a file's number; in an archive, an offset */
    uint32_t seal;     /* the image's, which ties the two together */
    uint8_t kind;
    hyb_span tags;
    hyb_span rest; /* whatever followed the record */
} hyb_record;

#define LENGTH_TAG "hybmap.length"
#define UNKNOWN_LENGTH "unknown"

/* Marks an entry GROUP/SEQUENCE whose positions are those of one sequence, such as a chromosome. */
#define GROUP_TAG "hybmap.group"
#define OF_SEQUENCES "sequences"

/* Each column of the table has an entry with this prefix and tag. See spec/table.md. */
#define SCHEMA_PREFIX ".hybmap/"
#define COLUMN_TAG "hybmap.column"
#define FORMAT_TAG "hybmap.format"
enum { SCHEMA_PREFIX_SIZE = sizeof SCHEMA_PREFIX - 1 };

/* The value of the tag with this key, or NULL. */
static inline const char *tag_value(const hyb_tag *tags, size_t count, const char *key) {
    for (size_t i = 0; i < count; i++)
        if (strcmp(tags[i].key, key) == 0) return tags[i].value;
    return NULL;
}

static inline bool says_length_is_unknown(const hyb_tag *tags, size_t count) {
    const char *const value = tag_value(tags, count, LENGTH_TAG);
    return value && strcmp(value, UNKNOWN_LENGTH) == 0;
}

static inline bool is_in_schema(const hyb_entry *entry) {
    return strncmp(entry->name, SCHEMA_PREFIX, SCHEMA_PREFIX_SIZE) == 0 &&
           tag_value(entry->tags, entry->tag_count, COLUMN_TAG);
}

/* Each of these three returns what is wrong, or NULL. */
const char *hyb_name_fault(hyb_span name);

/* Sorts the tags into `out`, which has room for MAX_TAG_BYTES. */
const char *hyb_tags_encode(const hyb_tag *tags, size_t count, uint8_t *out, size_t *size);

/* `tags` has room for MAX_TAGS, and then points into the bytes. */
const char *hyb_tags_parse(hyb_span bytes, hyb_tag *tags, size_t *count);

/* Any bytes are safe for these two. The checksum covers the name too. */
bool hyb_record_is_intact(hyb_span name, hyb_span bytes);
hyb_status hyb_record_parse(hyb_span name, hyb_span bytes, const char *label, hyb_record *record,
                            hyb_error *error);

/* Writes at most MAX_RECORD_BYTES, and returns how many. */
size_t hyb_record_encode(hyb_span name, const hyb_record *record, uint8_t *out);

#endif

/* Arrow's format strings. */
#include "table/arrow.h"

#include <stdlib.h>
#include <strings.h>

static const struct {
    const char *format; /* one that ends in a colon is the start of one */
    hyb_cell_type type;
} known[] = {{"n", {.meaning = CELL_NULL, .layout = LAID_NOWHERE}},
             {"b", {.meaning = CELL_BOOLEAN, .layout = LAID_BITS}},
             {"c", {CELL_SIGNED, .width = 1}},
             {"s", {CELL_SIGNED, .width = 2}},
             {"i", {CELL_SIGNED, .width = 4}},
             {"l", {CELL_SIGNED, .width = 8}},
             {"C", {CELL_UNSIGNED, .width = 1}},
             {"S", {CELL_UNSIGNED, .width = 2}},
             {"I", {CELL_UNSIGNED, .width = 4}},
             {"L", {CELL_UNSIGNED, .width = 8}},
             {"f", {CELL_FLOAT, .width = 4}},
             {"g", {CELL_FLOAT, .width = 8}},
             {"d:", {CELL_DECIMAL, .width = 16}},
             {"u", {CELL_TEXT, LAID_OFFSETS, .width = 4}},
             {"z", {CELL_TEXT, LAID_OFFSETS, .width = 4}},
             {"U", {CELL_TEXT, LAID_OFFSETS, .width = 8}},
             {"Z", {CELL_TEXT, LAID_OFFSETS, .width = 8}},
             {"vu", {CELL_TEXT, .layout = LAID_VIEWS}},
             {"vz", {CELL_TEXT, .layout = LAID_VIEWS}},
             {"w:", {CELL_TEXT, .layout = LAID_FIXED}},
             {"tdD", {CELL_DATE, .width = 4}},
             {"tdm", {CELL_DATE, .width = 8, .exponent = -3}},
             {"tts", {CELL_CLOCK, .width = 4}},
             {"ttm", {CELL_CLOCK, .width = 4, .exponent = -3}},
             {"ttu", {CELL_CLOCK, .width = 8, .exponent = -6}},
             {"ttn", {CELL_CLOCK, .width = 8, .exponent = -9}},
             {"tss:", {CELL_TIMESTAMP, .width = 8}},
             {"tsm:", {CELL_TIMESTAMP, .width = 8, .exponent = -3}},
             {"tsu:", {CELL_TIMESTAMP, .width = 8, .exponent = -6}},
             {"tsn:", {CELL_TIMESTAMP, .width = 8, .exponent = -9}},
             {"tDs", {CELL_DURATION, .width = 8}},
             {"tDm", {CELL_DURATION, .width = 8, .exponent = -3}},
             {"tDu", {CELL_DURATION, .width = 8, .exponent = -6}},
             {"tDn", {CELL_DURATION, .width = 8, .exponent = -9}}};

static bool begins(const char *text, const char *start) {
    return strncmp(text, start, strlen(start)) == 0;
}

static const char *name_of_unknown(const char *format) {
    static const char *const names[][2] = {
        {"e", "float16"}, {"ti", "interval"},        {"+s", "struct"},    {"+m", "map"},
        {"+u", "union"},  {"+r", "run-end encoded"}, {"+v", "list view"}, {"+", "list of lists"}};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (begins(format, names[i][0])) return names[i][1];
    return format;
}

/* Producers write an offset as +01:00, +0100 or +01, and UTC in either case. */
static void take_zone(const char *zone, hyb_cell_type *type) {
    const bool is_offset = hyb_parse_offset(text_field(zone), &type->zone_seconds);
    const bool is_utc = strcasecmp(zone, "UTC") == 0 || strcasecmp(zone, "Etc/UTC") == 0;
    type->zone = !*zone ? NO_ZONE : is_offset || is_utc ? FIXED_ZONE : NAMED_ZONE;
}

/* PRECISION,SCALE[,BITS] */
static bool take_decimal(const char *text, hyb_cell_type *type) {
    char *rest = strchr(text, ',');
    const long scale = rest ? strtol(rest + 1, &rest, 10) : INFINITE_RANK;
    const long bits = rest && *rest == ',' ? strtol(rest + 1, NULL, 10) : 128;
    type->exponent = (int16_t)-scale;
    type->width = (uint32_t)bits / 8;
    return labs(scale) <= 100 && (bits == 32 || bits == 64 || bits == 128 || bits == 256);
}

static const char *take_cell_type(const char *format, hyb_cell_type *type) {
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        const size_t size = strlen(known[i].format);
        const bool goes_on = known[i].format[size - 1] == ':';
        if (strncmp(format, known[i].format, size + !goes_on) != 0) continue;
        *type = known[i].type;
        if (type->meaning == CELL_TIMESTAMP) take_zone(format + size, type);
        if (type->meaning == CELL_DECIMAL) return take_decimal(format + size, type) ? NULL : format;
        if (goes_on && type->meaning == CELL_TEXT)
            type->width = (uint32_t)strtoul(format + size, NULL, 10);
        return NULL;
    }
    return name_of_unknown(format);
}

static bool take_list(const char *format, hyb_cell_type *list) {
    *list = begins(format, "+w:")
                ? (hyb_cell_type){.width = (uint32_t)strtoul(format + 3, NULL, 10)}
                : (hyb_cell_type){.layout = LAID_OFFSETS, .width = begins(format, "+L") ? 8 : 4};
    return begins(format, "+w:") || strcmp(format, "+l") == 0 || strcmp(format, "+L") == 0;
}

/* An extension type, such as a period or a UUID, means something else than the type that holds it.
 * Metadata is a count, and then keys and values, each after its size. */
bool hyb_is_extension(const struct ArrowSchema *schema) {
    const char *const metadata = schema->metadata;
    const int64_t count = metadata ? signed_in((field){metadata, 4}) : 0;
    for (int64_t i = 0, at = 4; i < 2 * count; i++) {
        const field text = {metadata + at + 4, (size_t)signed_in((field){metadata + at, 4})};
        if (i % 2 == 0 && same_field(text, text_field("ARROW:extension:name"))) return true;
        at += 4 + (int64_t)text.size;
    }
    return false;
}

const char *hyb_field_type_of(const struct ArrowSchema *schema, bool ordered, hyb_field_type *out) {
    *out = (hyb_field_type){0};
    if (hyb_is_extension(schema)) return "extension";
    out->is_list = take_list(schema->format, &out->list) && schema->n_children == 1;
    if (out->is_list && ordered) return "list";
    if (out->is_list) schema = schema->children[0];
    if (hyb_is_extension(schema)) return "extension";
    out->is_coded = schema->dictionary != NULL;
    if (out->is_coded) {
        if (take_cell_type(schema->format, &out->code) ||
            (out->code.meaning != CELL_SIGNED && out->code.meaning != CELL_UNSIGNED) ||
            schema->dictionary->dictionary || schema->dictionary->format[0] == '+')
            return "dictionary of lists, structs or dictionaries";
        schema = schema->dictionary;
    }
    const char *const unknown = take_cell_type(schema->format, &out->value);
    const cell_meaning meaning = out->value.meaning;
    if (unknown) return unknown;
    if (ordered && meaning == CELL_BOOLEAN) return "boolean";
    if (ordered && meaning == CELL_DURATION) return "duration";
    if (!ordered && out->value.zone == NAMED_ZONE) return "timestamp with a named time zone";
    return hyb_is_extension(schema) ? "extension" : NULL;
}

/* ---- Arrays. A consumer cannot learn a buffer's size, but can hold each array to its length. ----
 */

const char *hyb_array_fault(const struct ArrowArray *array, uint64_t length) {
    if (!array || array->length < 0 || array->offset < 0 ||
        array->length > INT64_MAX - array->offset)
        return "an array has an impossible length or offset";
    return (uint64_t)array->length < length ? "a child array is shorter than its parent says"
                                            : NULL;
}

static const char *buffers_fault(const hyb_cell_type *type, const struct ArrowArray *array) {
    if (type->layout == LAID_NOWHERE || !array->length) return NULL;
    if ((type->layout == LAID_VIEWS && array->n_buffers < 3) ||
        (!array->buffers[1] && (type->layout != LAID_FIXED || type->width)))
        return "an array lacks a buffer";
    const size_t first = (size_t)array->offset, end = first + (size_t)array->length;
    if (type->layout != LAID_OFFSETS) return NULL;
    bool disordered =
        offset_at(array, type->width, end) >> (8 * min32(type->width, sizeof(size_t)) - 1);
    for (size_t at = first; at < end; at++)
        disordered |= offset_at(array, type->width, at) > offset_at(array, type->width, at + 1);
    return disordered ? "an array's offsets are out of order" : NULL;
}

/* After the data buffers of a view array comes one that has their sizes. */
static const char *views_fault(const struct ArrowArray *array) {
    const int64_t *const sizes = array->buffers[array->n_buffers - 1];
    for (size_t at = (size_t)array->offset; at < (size_t)(array->offset + array->length); at++) {
        uint32_t view[4];
        memcpy(view, (const char *)array->buffers[1] + at * VIEW_BYTES, sizeof view);
        if (view[0] > INLINE_VIEW && !is_null_at(array, at) &&
            (view[2] >= array->n_buffers - 3 || (int64_t)view[3] + view[0] > sizes[view[2]]))
            return "a string view points outside its buffers";
    }
    return NULL;
}

static const char *cells_fault(const hyb_cell_type *type, const struct ArrowArray *array) {
    const char *const fault = buffers_fault(type, array);
    return fault || !array->length || type->layout != LAID_VIEWS ? fault : views_fault(array);
}

const char *hyb_field_fault(const hyb_field_type *type, const struct ArrowArray *array) {
    const char *fault = NULL;
    if (type->is_list) {
        const hyb_cell_type *const list = &type->list;
        const size_t end = (size_t)(array->offset + array->length);
        uint64_t values = 0;
        if (!array->children) return "a list has no child array";
        if (!array->length) return NULL;
        if (list->layout == LAID_FIXED && __builtin_mul_overflow(end, list->width, &values))
            values = UINT64_MAX;
        if (list->layout != LAID_FIXED && (fault = buffers_fault(list, array))) return fault;
        if (list->layout != LAID_FIXED) values = offset_at(array, list->width, end);
        if ((fault = hyb_array_fault(array = array->children[0], values))) return fault;
    }
    if (type->is_coded && ((fault = cells_fault(&type->code, array)) ||
                           (fault = hyb_array_fault(array = array->dictionary, 0))))
        return fault;
    return cells_fault(&type->value, array);
}

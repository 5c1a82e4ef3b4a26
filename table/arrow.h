/* Arrow's types, and the cells of its arrays. A cell is the bytes of one value. */
#ifndef HYB_TABLE_ARROW_H
#define HYB_TABLE_ARROW_H

#include "hybmap/arrow.h"
#include "table/ordered.h"

typedef enum {
    CELL_NULL,
    CELL_BOOLEAN,
    CELL_TEXT,
    CELL_SIGNED,
    CELL_UNSIGNED,
    CELL_FLOAT,
    CELL_DECIMAL,
    CELL_DATE,
    CELL_CLOCK,
    CELL_TIMESTAMP,
    CELL_DURATION
} cell_meaning;

typedef enum { LAID_FIXED, LAID_OFFSETS, LAID_VIEWS, LAID_BITS, LAID_NOWHERE } cell_layout;

typedef struct {
    cell_meaning meaning;
    cell_layout layout;
    uint32_t width;   /* in bytes, of a value or an offset */
    int16_t exponent; /* of a decimal's unit, or a time's in seconds */
    enum { NO_ZONE, FIXED_ZONE, NAMED_ZONE } zone;
    int32_t zone_seconds; /* ahead of UTC */
} hyb_cell_type;

/* Values, perhaps through a dictionary, perhaps in lists. */
typedef struct {
    hyb_cell_type value, code, list; /* a fixed list's width is its number of values */
    bool is_coded, is_list;
} hyb_field_type;

/* Returns the name of a type that has no meaning in such a column, or NULL. */
const char *hyb_field_type_of(const struct ArrowSchema *schema, bool ordered, hyb_field_type *out);

bool hyb_is_extension(const struct ArrowSchema *schema);

/* These two return what is wrong, or NULL. The first wants an array of at least `length` values.
 * The second takes one that has passed, and checks that its cells lie within its children. */
const char *hyb_array_fault(const struct ArrowArray *array, uint64_t length);
const char *hyb_field_fault(const hyb_field_type *type, const struct ArrowArray *array);

enum { VIEW_BYTES = 16, INLINE_VIEW = 12 };

ALWAYS_INLINE uint64_t unsigned_in(field cell) {
    union {
        uint8_t of8;
        uint16_t of16;
        uint32_t of32;
        uint64_t of64;
    } copy;
    if (cell.size == 8) return memcpy(&copy, cell.start, 8), copy.of64;
    if (cell.size == 4) return memcpy(&copy, cell.start, 4), copy.of32;
    if (cell.size == 2) return memcpy(&copy, cell.start, 2), copy.of16;
    return memcpy(&copy, cell.start, 1), copy.of8;
}

ALWAYS_INLINE int64_t signed_in(field cell) {
    const uint64_t sign = UINT64_C(1) << (8 * cell.size - 1) % 64;
    return (int64_t)((unsigned_in(cell) ^ sign) - sign);
}

ALWAYS_INLINE double float_in(field cell) {
    float narrow;
    double wide;
    if (cell.size == sizeof narrow) return memcpy(&narrow, cell.start, sizeof narrow), narrow;
    return memcpy(&wide, cell.start, sizeof wide), wide;
}

ALWAYS_INLINE bool bit_of_buffer(const void *buffer, size_t at) {
    return ((const uint8_t *)buffer)[at / 8] >> at % 8 & 1;
}

/* These two take a place in the buffers, which includes the array's offset. */
ALWAYS_INLINE bool is_null_at(const struct ArrowArray *array, size_t at) {
    return array->null_count && array->buffers[0] && !bit_of_buffer(array->buffers[0], at);
}

ALWAYS_INLINE size_t offset_at(const struct ArrowArray *array, uint32_t width, size_t at) {
    return (size_t)unsigned_in((field){(const char *)array->buffers[1] + at * width, width});
}

/* The start is NULL for a null. */
ALWAYS_INLINE field cell_at(const hyb_cell_type *type, const struct ArrowArray *array, size_t i) {
    const size_t at = i + (size_t)array->offset;
    if (type->layout == LAID_NOWHERE || is_null_at(array, at)) return (field){NULL, 0};
    const char *const data = array->buffers[1];
    if (type->layout == LAID_FIXED) return (field){data + at * type->width, type->width};
    if (type->layout == LAID_BITS) return (field){bit_of_buffer(data, at) ? "\1" : "", 1};
    if (type->layout == LAID_OFFSETS) {
        const size_t start = offset_at(array, type->width, at);
        const size_t size = offset_at(array, type->width, at + 1) - start;
        return (field){size ? (const char *)array->buffers[2] + start : "", size};
    }
    uint32_t view[4]; /* the size; and then the bytes, or their start, buffer and offset */
    memcpy(view, data + at * VIEW_BYTES, sizeof view);
    return (field){view[0] <= INLINE_VIEW ? data + at * VIEW_BYTES + 4
                                          : (const char *)array->buffers[2 + view[2]] + view[3],
                   view[0]};
}

/* False if a code is not in the dictionary. */
ALWAYS_INLINE bool value_at(const hyb_field_type *type, const struct ArrowArray *array, size_t i,
                            field *cell) {
    if (type->is_coded) {
        *cell = cell_at(&type->code, array, i);
        if (!cell->start) return true;
        const uint64_t code =
            type->code.meaning == CELL_SIGNED ? (uint64_t)signed_in(*cell) : unsigned_in(*cell);
        array = array->dictionary;
        if (code >= (uint64_t)array->length) return false;
        i = (size_t)code;
    }
    *cell = cell_at(&type->value, array, i);
    return true;
}

/* ---- cells.c ---- */

enum { NAME_ROOM = 320 };

/* A value's text, which is the cell itself or is put in `room`. */
field hyb_cell_name(const hyb_cell_type *type, field cell, char room[NAME_ROOM]);

/* TYPE_NONE for text, whose values each say what they are. */
hyb_value_type hyb_cell_value_type(const hyb_cell_type *type);

/* Converts a cell that is not null, and sets *of_text to the type that a text cell spells. Returns
 * NULL, or else what is wrong, as a phrase that can follow the quoted value. */
const char *hyb_cell_value(const hyb_cell_type *type, field cell, hyb_value_type *of_text,
                           hyb_value *out);

#endif

/* From exact numbers to the keys of each encoding. */
#include "table/ordered.h"

/* The integer of some digits, where zeros follow the last. */
static uint64_t integer_of(const hyb_decimal *number, int32_t start, int32_t end) {
    uint64_t value = 0;
    for (int32_t i = start; i < end; i++)
        value = 10 * value + (i < number->count ? (uint64_t)(number->digits[i] - '0') : 0);
    return value;
}

/* A negative number's digits are subtracted from 10^38, which turns their order round and leaves
 * the zeros at their end. */
hyb_value hyb_digits_value(const hyb_decimal *number) {
    const uint64_t high = integer_of(number, 0, LIMB_DIGITS),
                   low = integer_of(number, LIMB_DIGITS, MOST_DIGITS),
                   size = number->count ? (uint64_t)(INFINITE_RANK + number->rank) : 0;
    if (!number->negative)
        return (hyb_value){{ZERO_RANK_KEY + size, high, low}, .encoding = ENCODED_DIGITS38};
    return (hyb_value){{ZERO_RANK_KEY - size, LIMB_BASE - high - !!low, low ? LIMB_BASE - low : 0},
                       .encoding = ENCODED_DIGITS38};
}

hyb_value hyb_value_of(const hyb_decimal *number) {
    if (number->count > LIMB_DIGITS || number->rank == INFINITE_RANK)
        return hyb_digits_value(number);
    const uint64_t size = integer_of(number, 0, number->count);
    return size > INT64_MAX ? hyb_digits_value(number)
                            : scaled_value(number->negative ? -(int64_t)size : (int64_t)size,
                                           (int16_t)(number->rank - number->count));
}

static bool first_scaled_past(const hyb_bound *bound, int16_t exponent, uint64_t *key) {
    const hyb_decimal *const number = &bound->number;
    const int32_t places = number->rank - exponent; /* before the point, once it is scaled */
    const bool huge = number->count && (places > LIMB_DIGITS || number->rank == INFINITE_RANK);
    const uint64_t whole = huge ? LIMB_BASE : integer_of(number, 0, number->count ? places : 0);
    const bool exact = !number->count || number->count <= places;
    if (!number->negative)
        return !__builtin_add_overflow(KEY_SIGN, whole + (!exact || bound->strict), key);
    *key = whole > KEY_SIGN ? 0 : KEY_SIGN - whole + (exact && bound->strict);
    return true;
}

static bool is_past(const hyb_decimal *number, const hyb_bound *bound) {
    const hyb_value a = hyb_digits_value(number), b = hyb_digits_value(&bound->number);
    for (size_t i = 0; i < KEY_LIMBS; i++)
        if (a.limbs[i] != b.limbs[i]) return a.limbs[i] > b.limbs[i];
    return !bound->strict;
}

/* Every float below the nearest one is short of the bound, and every float above it is past. */
static uint64_t first_float_past(const hyb_bound *bound, bool single) {
    const double nearest = hyb_decimal_to_float(&bound->number, single);
    const hyb_decimal name = hyb_decimal_of_float(nearest, single);
    return float_value(nearest, single).limbs[0] + !is_past(&name, bound);
}

bool hyb_first_key_past(const hyb_bound *bound, uint8_t encoding, int16_t exponent,
                        uint64_t limbs[KEY_LIMBS]) {
    limbs[1] = limbs[2] = 0;
    if (encoding == ENCODED_SCALED) return first_scaled_past(bound, exponent, limbs);
    if (encoding < ENCODED_DIGITS19) {
        limbs[0] = first_float_past(bound, encoding == ENCODED_FLOAT32);
        return true;
    }
    memcpy(limbs, hyb_digits_value(&bound->number).limbs, KEY_LIMBS * sizeof *limbs);
    limbs[2] += bound->strict;
    if (encoding == ENCODED_DIGITS19) {
        limbs[1] += limbs[2] != 0;
        limbs[2] = 0;
    }
    return true;
}

/* Which bytes of a text one byte of a pattern allows. */
#ifndef HYB_READER_TEXT_CLASSES_H
#define HYB_READER_TEXT_CLASSES_H

#include "format/search.h"

enum {
    CLASS_FLAGS = HYB_MATCH_IGNORE_CASE | HYB_MATCH_IUPAC | HYB_MATCH_BOTH_STRANDS,
    CASE_BIT = 'a' - 'A'
};

#define BASES "ACGTU"

enum { MOST_IN_CLASS = 2 * sizeof BASES };

/* A set of bases has the bits 1 for A, 2 for C, 4 for G and 8 for T or U. It is empty for a byte
 * that is no IUPAC code. Inosine, I, pairs with any base. */
static inline uint32_t bases_of(uint8_t byte) {
    static const uint8_t sets[256] = {
        ['A'] = 1,  ['C'] = 2,  ['M'] = 3,  ['G'] = 4,  ['R'] = 5,  ['S'] = 6,
        ['V'] = 7,  ['T'] = 8,  ['U'] = 8,  ['W'] = 9,  ['Y'] = 10, ['H'] = 11,
        ['K'] = 12, ['D'] = 13, ['B'] = 14, ['N'] = 15, ['I'] = 15};
    return sets[byte & ~CASE_BIT];
}

/* A byte that is no code is its own. */
static inline uint8_t complement_of(uint8_t byte) {
    const uint32_t bases = bases_of(byte);
    return bases && upper_case(byte) != 'I'
               ? (uint8_t)(" TGKCYSBAWRDMHVN"[bases] | (byte & CASE_BIT))
               : byte;
}

/* The bases that a pattern's byte allows beside itself. On both strands, T and U are one base. */
static inline uint32_t bases_allowed_by(uint8_t wanted, uint32_t flags) {
    const uint32_t bases = bases_of(wanted);
    return flags & HYB_MATCH_IUPAC || (flags & HYB_MATCH_BOTH_STRANDS && bases == bases_of('T'))
               ? bases
               : 0;
}

/* A code in the text stands for no base, so it matches only the same code. */
static inline bool is_in_class(uint8_t byte, uint8_t wanted, uint32_t flags) {
    if (flags & HYB_MATCH_IGNORE_CASE) {
        byte = upper_case(byte);
        wanted = upper_case(wanted);
    }
    const uint32_t own = bases_of(byte);
    return byte == wanted || (!((byte ^ wanted) & CASE_BIT) &&
                              own & bases_allowed_by(wanted, flags) && !(own & (own - 1)));
}

/* Lists them, with the byte itself first, and returns how many there are. */
static inline uint32_t class_of(uint8_t wanted, uint32_t flags, uint8_t bytes[MOST_IN_CLASS]) {
    const uint32_t bases = bases_allowed_by(wanted, flags);
    uint32_t count = 0;
    for (size_t i = 0; i < (bases ? sizeof BASES : 1); i++) {
        const uint8_t candidate = i ? (uint8_t)(BASES[i - 1] | (wanted & CASE_BIT)) : wanted;
        if (i && (candidate == wanted || !(bases_of(candidate) & bases))) continue;
        bytes[count++] = candidate;
        if (is_in_class(candidate ^ CASE_BIT, wanted, flags)) bytes[count++] = candidate ^ CASE_BIT;
    }
    return count;
}

#endif

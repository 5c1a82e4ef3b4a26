/* select_in_word for CPUs with a fast pdep. */
#ifndef HYB_READER_KERNELS_PDEP_H
#define HYB_READER_KERNELS_PDEP_H

#include <immintrin.h>

#include "reader/kernels/primitives.h"

/* Depositing bit k into the word's ones leaves only the k-th of them. */
ALWAYS_INLINE uint32_t select_in_word(uint64_t word, uint32_t k) {
    return (uint32_t)_tzcnt_u64(_pdep_u64(UINT64_C(1) << k, word));
}

#endif

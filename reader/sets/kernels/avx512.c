/* The kernel of the set operations for AVX-512. */
#include "reader/sets/kernels/avx512.h"

#define KERNEL hyb_sets_avx512
#include "reader/sets/logic/instantiate.h"

/* The kernel of the set operations for AVX2. */
#include "reader/sets/kernels/avx2.h"

#define KERNEL hyb_sets_avx2
#include "reader/sets/logic/instantiate.h"

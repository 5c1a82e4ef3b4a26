/* The kernel of the set operations for arm64. */
#include "reader/sets/kernels/neon.h"

#define KERNEL hyb_sets_neon
#include "reader/sets/logic/instantiate.h"

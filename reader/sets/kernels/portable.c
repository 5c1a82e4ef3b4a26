/* The kernel of the set operations for any CPU. */
#include "reader/sets/kernels/matching.h"

#define KERNEL hyb_sets_portable
#include "reader/sets/logic/instantiate.h"

/* The kernel of the set operations for x86-64 CPUs that have popcnt but not AVX2. */
#include "reader/sets/kernels/matching.h"

#define KERNEL hyb_sets_popcnt
#include "reader/sets/logic/instantiate.h"

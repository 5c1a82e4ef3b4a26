/* The portable kernel, compiled for x86-64 CPUs that have popcnt but not AVX2. */
#include "reader/kernels/scalar.h"

#define KERNEL hyb_reader_popcnt
#include "reader/logic/instantiate.h"

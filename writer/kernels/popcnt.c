/* The portable kernel, compiled for x86-64 CPUs that have popcnt but not AVX2. */
#include "reader/sets/kernels/matching.h"
#include "writer/kernels/scalar.h"

#define KERNEL hyb_writer_popcnt
#include "writer/kernels/instantiate.h"

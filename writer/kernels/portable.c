/* The writer's kernel for any CPU. */
#include "writer/kernels/scalar.h"

#define KERNEL hyb_writer_portable
#include "writer/kernels/instantiate.h"

/* What the library decides for itself, and a test may decide for it. The linker puts these in the
 * place of hyb_threshold and hyb_isa_current. */
#ifndef HYB_TESTS_SUPPORT_CHOICES_H
#define HYB_TESTS_SUPPORT_CHOICES_H

#include "format/isa.h"
#include "system/system.h"

/* The usual ones, until a test changes them. */
extern hyb_thresholds thresholds;

/* For indexes opened and writers created afterwards. ISA_COUNT leaves it to the library again. */
void use_isa(hyb_isa isa);

#endif

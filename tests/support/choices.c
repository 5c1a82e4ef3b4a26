#include "tests/support/choices.h"

hyb_thresholds thresholds;
static hyb_isa chosen = ISA_COUNT;

void use_isa(hyb_isa isa) { chosen = isa; }

// NOLINTBEGIN(bugprone-reserved-identifier): the linker sets the names.
const hyb_thresholds *__real_hyb_threshold(void);
hyb_isa __real_hyb_isa_current(void);

const hyb_thresholds *__wrap_hyb_threshold(void) { return &thresholds; }
hyb_isa __wrap_hyb_isa_current(void) {
    return chosen == ISA_COUNT ? __real_hyb_isa_current() : chosen;
}

__attribute__((constructor)) static void start_as_usual(void) {
    thresholds = *__real_hyb_threshold();
}
// NOLINTEND(bugprone-reserved-identifier)

/* Says what is wrong with a pointer that is not a live block. Freezes the heap meanwhile. */
#pragma once

/* One of the FAULT_ texts of base/output/report.h. Never reads memory that is not the heap's. */
const char *diagnose_pointer(const void *pointer);

/* Words that fault for a call that only looks at the block, and so cannot free it twice. */
const char *diagnose_as_use(const char *fault);

/* Says what is wrong with a pointer that is not a live block. Freezes the heap meanwhile. */
#pragma once

/* One of the FAULT_ texts of base/report.h. Never reads memory that is not the heap's. */
const char *diagnose_pointer(const void *pointer);

#include "base/libc.h"

struct libc_calls libc_calls = {syscall, clock_gettime};

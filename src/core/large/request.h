/* What the program has asked for. Owns no state. */
#pragma once

#include "base/common.h"

enum contents { ANY_CONTENTS, ZEROED };

struct request {
    size_t size;
    size_t room; /* at least the size; more for a block that is growing */
    size_t alignment;
    enum contents contents;
};

/* Far beyond any address space. Refusing more than this keeps all later sums from overflowing. */
#define MAX_BLOCK_SIZE ((size_t)1 << 58)

/* Faults in tracked blocks: finding them, and telling the block's story. Owns no state. */
#pragma once

#include "tools/debug/records.h"

/* There is no fault while `what` is NULL. */
struct fault {
    const char *what;
    uintptr_t address;
    struct record block; /* starts at 0 if no block is known */
    /* What a sized free claimed, if that is the fault. */
    const char *claim;
    size_t claimed;
};

/* What a sized free or a delete says of its block. An alignment of 1 says nothing. */
struct claim {
    size_t size;
    size_t alignment;
    enum form form; /* of which only the sized ones give a size */
};

/* Notes a fault unless one is noted already, or the address is 0. */
void fault_note(struct fault *fault, const char *what, uintptr_t address,
                const struct record *block);

/* Checks the fences of a block that has them, and the filling of one in the quarantine. */
void fault_check_block(struct fault *fault, const struct record *block);

/* Takes NULL for a free that claims nothing. */
void fault_check_claim(struct fault *fault, const struct record *block, const struct claim *claim);

/* What is wrong with a pointer that is no live block's. No lock may be held. */
struct fault fault_of_pointer(const void *pointer);

/* Writes the report, with the stack from `origin` unless that is NULL. No lane may be held. */
void fault_report(const struct fault *fault, const struct origin *origin);
_Noreturn void fault_abort(const struct fault *fault, const struct origin *origin);

/* Parts of a report. The first prints nothing if no block is known, nor the second for NULL. */
void fault_print_block(struct printer *printer, const struct fault *fault);
void fault_print_stack(struct printer *printer, const char *title, const struct stack *stack);
void fault_print_cause(struct printer *printer, const struct fault *cause);

/* Adds the likely cause to a report of damage that the heap itself has found. */
void fault_explain(struct printer *printer);

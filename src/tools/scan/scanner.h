/*
 * Reads memory that the program controls. It leaves out pages that are protected, and those that
 * were never touched, so that a vast reservation costs little. The other threads should be paused.
 */
#pragma once

#include "base/common.h"

struct scanner {
    /* Gets stretches that are safe to read. */
    void (*visit)(struct range readable, void *context);
    void *context;
    int page_table; /* /proc's, or -1 */
};

void scanner_open(struct scanner *scanner);
void scanner_close(struct scanner *scanner);

/* For a block, of which the program can have protected only whole pages. */
void scan_block(const struct scanner *scanner, struct range block);
void scan_pages(const struct scanner *scanner, struct range range);

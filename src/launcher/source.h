/* What addr2line knows about a frame. Owns one for each module, and their answers so far. */
#pragma once

#include "launcher/binary.h"

/*
 * "FUNCTION at FILE:LINE", and a further line for each call that it was inlined by; or NULL. The
 * text is printable, and lasts for ever. Without addr2line, the first call says so.
 */
const char *source_of(const struct binary *binary, uintptr_t offset);

/* Prints a source after a frame's number. Further lines are indented, between an ending and a
 * prefix. */
void print_source(const char *prefix, const char *number, const char *source, const char *ending);

/* Ends the tools. */
void sources_close(void);

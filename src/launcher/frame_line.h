/* Finds a report's frame in a line, within whatever a log has put around it. */
#pragma once

#include "base/common.h"

/* The parts of "PREFIX#N function (module+0xoffset)ENDING". */
struct frame_line {
    char *prefix; /* with the frame's indentation */
    char *number; /* with its # */
    char *function;
    char *module;
    char *offset;
    char *ending; /* such as a terminal's codes, or the rest of a JSON record */
};

/* False if the line, which need not end with a zero, is no frame. Otherwise it is to be freed. */
bool frame_line_parse(const char *line, size_t length, struct frame_line *frame);
void frame_line_free(struct frame_line *frame);

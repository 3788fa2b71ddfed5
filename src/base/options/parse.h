/*
 * Values as people type them, in any case. Owns no state. The functions that take a place for the
 * result return false for text that they do not understand, and then leave that place alone.
 */
#pragma once

#include "base/common.h"

/* 1, true, yes or on; and 0, false, no or off. */
bool means_on(const char *text);
bool means_off(const char *text);

/* One of `words`, which are written as "first|second|third". The result is its position. */
bool parse_word(const char *text, const char *words, size_t *position);

/* Decimal digits. */
bool parse_count(const char *text, size_t *count);
/* As in 4096, 1GB, 1.5G, 512Mi or "512 MiB". Every unit is a power of 1024. */
bool parse_size(const char *text, size_t *bytes);
/* As in 250ms, 30s, 1.5m or 2h. A bare number counts seconds. */
bool parse_duration(const char *text, size_t *milliseconds);
/* As in USR2, SIGUSR2, RTMIN+3 or 12. */
bool parse_signal(const char *text, size_t *number);

/*
 * Symbols as people write them. The library's demangler knows most of C++, so c++filt is asked only
 * where it is installed. Owns that, and the answers so far. They are printable, and last for ever.
 */
#pragma once

/* With its parameters, if it has any. */
const char *full_name(const char *symbol);
/* Without parameters or template arguments. */
const char *short_name(const char *symbol);

/* Ends the tool. */
void names_close(void);

#include "tools/leaks/toplevel.h"

#include "base/options/option_table.h"
#include "base/os.h"

#include <string.h>
#include <strings.h>

#define VARIABLE OPTION_PREFIX "LEAKS_IN="

/* In place and at the same length, since programs count on the strings lying side by side. */
static void overwrite_with_number(char *word, size_t number)
{
    for (size_t at = strlen(word); at-- > 0; number /= 10) {
        word[at] = (char)('0' + number % 10);
    }
}

void toplevel_claim(char *const *environment)
{
    if (options.leaks == LEAKS_OFF || options.leaks_in != LEAKS_IN_TOPLEVEL) {
        return;
    }
    options.leaks_in = (size_t)os_process_id();
    for (; *environment != NULL; environment++) {
        if (strcasecmp(*environment, VARIABLE "toplevel") == 0) {
            overwrite_with_number(*environment + strlen(VARIABLE), options.leaks_in);
        }
    }
}

void toplevel_exempt_others(void)
{
    if (options.leaks != LEAKS_OFF && options.leaks_in != LEAKS_IN_ALL &&
        options.leaks_in != (size_t)os_process_id()) {
        options.leaks = LEAKS_OFF;
    }
}

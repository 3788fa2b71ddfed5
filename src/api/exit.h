/* The checks and reports that the options ask for at the end of the process. */
#pragma once

/* Has them run after the program's own exit handlers and destructors, if there are any to run. */
void exit_register_handler(void);

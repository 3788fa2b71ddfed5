/* Explains an access to a guard page, and in the debug mode any crash. Owns no state. */
#pragma once

/* For the debug mode, before the program runs. A handler that it installs later has the say. */
void crash_watch_all(void);

/* Makes sure that a fault in a guard page comes here first. A lane must be held. */
void crash_watch_guard_pages(void);

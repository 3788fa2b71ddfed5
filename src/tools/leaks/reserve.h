/*
 * Descriptors and address space that are set aside for the leak scan, since the leakiest programs
 * leave it none. The lanes guard them; no lock may be held.
 */
#pragma once

/* Sets aside as much as is missing, if the leak mode is on and the system allows. */
void reserve_fill(void);
/* Gives it all back to the system, where the scan will find it. */
void reserve_release(void);

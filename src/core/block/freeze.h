/* Stops the heap from changing, for a fork or a walk. No lock of the core may be held. */
#pragma once

/*
 * Takes every lock of the core. Other threads go on using their own caches, so chunks still flip
 * between in use and cached, but none changes its size.
 */
void heap_freeze(void);
void heap_thaw(void);

// Package timerslack lets Linux end the short sleeps of a process that imports it a little late.
//
// While calls into C and to the disk are under way, a thread of Go's runtime wakes every 20 microseconds to look at them.
// With small pictures that takes an eighth of a worker's CPU. A thread inherits its slack when it is
// created, so the slack is set by a C constructor, before the runtime starts.
package timerslack

/*
#ifdef __linux__
#include <sys/prctl.h>

enum { SLACK_NANOSECONDS = 500000 };

__attribute__((constructor)) static void set_timer_slack(void) { prctl(PR_SET_TIMERSLACK, SLACK_NANOSECONDS); }
#endif
*/
import "C"

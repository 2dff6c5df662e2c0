/* Preloaded into kmerlite, it plays a network file system with the fault that FAULT names. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_fault(const char *name) {
    const char *fault = getenv("FAULT");
    return fault && strcmp(fault, name) == 0;
}

static int has_in_its_name(int descriptor, const char *text) {
    char link[64];
    char path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, path, sizeof path - 1) > 0 && strstr(path, text);
}

static int is_unfinished_output(int descriptor) {
    return has_in_its_name(descriptor, ".kmerlite-");
}

static int over_quota(void) {
    errno = EDQUOT;
    return -1;
}

int fsync(int descriptor) {
    int is_ours = is_unfinished_output(descriptor) || has_in_its_name(descriptor, ".kmdb");
    if (is_fault("sync") && is_ours) return over_quota();
    return syscall(SYS_fsync, descriptor);
}

int close(int descriptor) {
    int fails = is_fault("close") && is_unfinished_output(descriptor);
    int outcome = syscall(SYS_close, descriptor);
    return fails ? over_quota() : outcome;
}

/* Where each machine keeps its own locks, no writer sees another's. */
int flock(int descriptor, int operation) {
    return is_fault("locks") ? 0 : syscall(SYS_flock, descriptor, operation);
}

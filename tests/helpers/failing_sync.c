/* A disk whose fsync fails. Preloaded, it looks at the file that TAREBUS_FAILING names: if that
 * exists, it says whether the "folders" or "all" fail. What was written stays, as it does in Linux. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int fsync(int descriptor) {
    FILE *file = fopen(getenv("TAREBUS_FAILING"), "r");
    if (file) {
        struct stat status;
        int fails_all = fgetc(file) == 'a';
        fclose(file);
        if (fails_all || (fstat(descriptor, &status) == 0 && S_ISDIR(status.st_mode))) {
            errno = EIO;
            return -1;
        }
    }
    return (int)syscall(SYS_fsync, descriptor);
}

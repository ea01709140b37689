#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
	int x, y, width, height;
	double score;
} OpFace;

/* Writes at most `room` faces, the surest first, and returns how many. On an error it returns -1, and writes a message. */
int op_find_faces(const uint8_t *grey, int width, int height, OpFace *faces, int room, char *message, int message_size);

#ifdef __cplusplus
}
#endif

// These two headers read dlib's configuration, which asks for BLAS and LAPACK. Every render process would
// load both at its start, for a few small matrices that dlib can work out itself.
#include <dlib/algs.h>
#include <dlib/test_for_odr_violations.h>
#undef DLIB_USE_BLAS
#undef DLIB_USE_LAPACK

#include <dlib/image_processing/frontal_face_detector.h>

#include <algorithm>
#include <cstdio>

#include "detect.h"

int op_find_faces(const uint8_t *grey, int width, int height, OpFace *faces, int room, char *message, int message_size) {
	try {
		// Unpacking the model takes longer than a search, so it waits for the first one.
		static const dlib::frontal_face_detector model = dlib::get_frontal_face_detector();
		// A detector holds on to the features of its last picture. Those of a copy are freed on return.
		dlib::frontal_face_detector detector = model;

		dlib::array2d<unsigned char> picture(height, width);
		for (int y = 0; y < height; y++) {
			std::copy_n(grey + (size_t)y * width, width, &picture[y][0]);
		}
		std::vector<dlib::rect_detection> found;
		detector(picture, found);

		int count = std::min((int)found.size(), room);
		for (int i = 0; i < count; i++) {
			const dlib::rectangle &box = found[i].rect;
			faces[i] = {(int)box.left(), (int)box.top(), (int)box.width(), (int)box.height(), found[i].detection_confidence};
		}
		return count;
	} catch (const std::bad_alloc &) {
		std::snprintf(message, message_size, "out of memory");
	} catch (const std::exception &problem) {
		std::snprintf(message, message_size, "%s", problem.what());
	}
	return -1;
}

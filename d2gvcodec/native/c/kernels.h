/* Every kernel. Each instruction set's source file defines LANES and includes this. */
#include "learn.h"
#include "mesh.h"
#include "plane.h"
#include "pose.h"
#include "splat.h"

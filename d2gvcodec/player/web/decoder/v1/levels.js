// The levels, with the traits from which later packets take their contexts: spec/v1/packets.md, section 4.

import { NO_ROWS, Levels as SceneLevels } from "../levels.js";

export class Levels extends SceneLevels {
  x = NO_ROWS;
  y = NO_ROWS;
  form = NO_ROWS;
  aspectBin = NO_ROWS;
  angleBin = NO_ROWS;
  lengthBin = NO_ROWS;
  startBin = NO_ROWS;
  hue = [NO_ROWS, NO_ROWS, NO_ROWS];
  moving = NO_ROWS;
}

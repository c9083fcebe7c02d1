/** Such as 1:05 or 2:01:05. @param {number} seconds */
export function clockOf(seconds) {
  const whole = Math.floor(seconds || 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (/** @type {number} */ value) => String(value).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

/** The frame at the play head. @param {import("../../d2gv-video.js").D2gvVideo} video */
export function frameOf({ currentTime, duration, frameRate }) {
  return Math.min(Math.floor(currentTime * frameRate + 1e-6), Math.round(duration * frameRate) - 1);
}

/** The stream must be refused. The message is one line for the user. */
export class Refusal extends Error {}

/** A packet breaks a rule of the syntax. */
export class InvalidPacket extends Error {}

/** The specification's `require`. @param {boolean} condition */
export function require(condition) {
  if (!condition) throw new InvalidPacket();
}

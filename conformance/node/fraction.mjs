/** An exact fraction that is not negative. A decimal option has its exact value: 0.29 of 100 bytes is 29. */
export class Fraction {
  /** @param {bigint | number} numerator @param {bigint | number} denominator */
  constructor(numerator, denominator = 1) {
    let [divisor, rest] = [BigInt(numerator), BigInt(denominator)];
    while (rest) [divisor, rest] = [rest, divisor % rest];
    this.numerator = BigInt(numerator) / divisor;
    this.denominator = BigInt(denominator) / divisor;
  }

  /** Null unless the text is a plain decimal or a fraction of integers. @param {string} text */
  static parse(text) {
    const ratio = /^(\d+)\/(0*[1-9]\d*)$/.exec(text);
    if (ratio) return new Fraction(BigInt(ratio[1]), BigInt(ratio[2]));
    if (!/^(\d+\.?\d*|\.\d+)$/.test(text)) return null;
    const [whole, decimals = ""] = text.split(".");
    return new Fraction(BigInt(whole + decimals), 10n ** BigInt(decimals.length));
  }

  /** @param {Fraction | number} factor */
  times(factor) {
    const { numerator, denominator } = factor instanceof Fraction ? factor : new Fraction(factor);
    return new Fraction(this.numerator * numerator, this.denominator * denominator);
  }

  /** @param {Fraction | number} divisor */
  over(divisor) {
    const { numerator, denominator } = divisor instanceof Fraction ? divisor : new Fraction(divisor);
    return this.times(new Fraction(denominator, numerator));
  }

  floor() {
    return Number(this.numerator / this.denominator);
  }

  round() {
    return Number((2n * this.numerator + this.denominator) / (2n * this.denominator));
  }

  toNumber() {
    return Number(this.numerator) / Number(this.denominator);
  }

  toString() {
    return `${this.numerator}:${this.denominator}`;
  }
}

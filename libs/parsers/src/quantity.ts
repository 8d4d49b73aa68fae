import { show } from './errors.ts';

type Family = 'binary' | 'decimal' | 'exponent';

const DECIMAL_SUFFIXES = ['n', 'u', 'm', '', 'k', 'M', 'G', 'T', 'P', 'E'];
const BINARY_SUFFIXES = ['', 'Ki', 'Mi', 'Gi', 'Ti', 'Pi', 'Ei'];
const SYNTAX = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+)|([numkMGTPE]|[KMGTPE]i))?$/;

const ONE = 10n ** 9n;
const MILLI = 10n ** 6n;
const MAX_LENGTH = 64;
const MAX_EXPONENT = 64;
/** Kubernetes caps a binary quantity here. */
const MAX_BINARY = (2n ** 63n - 1n) * ONE;
/** From 1000E on, Kubernetes has no suffix to write a quantity with. */
const TOO_LARGE = 10n ** 21n * ONE;

export class QuantityError extends Error {
  override readonly name = 'QuantityError';

  constructor(
    readonly problem: string,
    readonly fix: string,
  ) {
    super(`${problem}; ${fix}`);
  }
}

function suggestSpelling(text: string): string {
  const [, amount, letter, binary] = /^([\d.]+) *([kmgtpe])(i?)b?$/i.exec(text) ?? [];
  if (!amount || !letter) return 'write a number with an optional suffix, such as 500m, 2 or 1Gi';
  const upper = letter.toUpperCase();
  if (binary) return `write ${amount}${upper}i`;
  if (text.endsWith(' m')) return `write ${amount}m`;
  return `write ${amount}${upper}i or ${amount}${upper === 'K' ? 'k' : upper}`;
}

function divideUp(amount: bigint, divisor: bigint): bigint {
  return (amount + divisor - 1n) / divisor;
}

function scale(amount: bigint, powerOfTen: number): bigint {
  const factor = 10n ** BigInt(Math.abs(powerOfTen));
  return powerOfTen >= 0 ? amount * factor : divideUp(amount, factor);
}

function outOfRange(text: string): QuantityError {
  return new QuantityError(
    `${show(text)} is out of range`,
    `write a quantity below 1000E, in at most ${MAX_LENGTH} characters`,
  );
}

function magnitude(digits: bigint, power: number, suffix: string): [bigint, Family] {
  const binary = BINARY_SUFFIXES.indexOf(suffix);
  if (binary < 1) return [scale(digits, power + 3 * DECIMAL_SUFFIXES.indexOf(suffix)), 'decimal'];
  const nanos = scale(digits << BigInt(10 * binary), power + 9);
  if (nanos > 0n && nanos < ONE) return [nanos, 'decimal'];
  return [nanos > MAX_BINARY ? MAX_BINARY : nanos, 'binary'];
}

/** Takes whole factors of `base` out of an amount, at most `most` times. */
function reduce(amount: bigint, base: bigint, most: number): [amount: bigint, steps: number] {
  let steps = 0;
  for (; steps < most && amount % base === 0n; steps++) amount /= base;
  return [amount, steps];
}

/** A Kubernetes quantity: immutable, exact to the nano unit, and written as Kubernetes writes it. */
export class Quantity {
  static readonly zero = new Quantity(0n, 'decimal');

  private constructor(
    /** The value, in units of 10^-9. */
    readonly nanos: bigint,
    private readonly family: Family,
  ) {}

  /** @throws QuantityError */
  static parse(input: string | number): Quantity {
    const text = String(input).trim();
    if (text.length > MAX_LENGTH) throw outOfRange(text);
    const match = SYNTAX.exec(text);
    if (!match) throw new QuantityError(`${show(input)} is not a quantity`, suggestSpelling(text));

    const [, sign, whole = '', fraction = '', exponent, suffix = ''] = match;
    const power = Number(exponent ?? 0);
    if (Math.abs(power) > MAX_EXPONENT) throw outOfRange(text);
    const [nanos, family] = magnitude(BigInt(whole + fraction), power - fraction.length, suffix);
    if (nanos >= TOO_LARGE) throw outOfRange(text);
    return new Quantity(sign === '-' ? -nanos : nanos, exponent ? 'exponent' : family);
  }

  get isZero(): boolean {
    return this.nanos === 0n;
  }

  /** A sum keeps the family of suffixes of its first non-zero term. */
  plus(other: Quantity): Quantity {
    return this.isZero ? other : new Quantity(this.nanos + other.nanos, this.family);
  }

  times(count: number): Quantity {
    return new Quantity(this.nanos * BigInt(count), this.family);
  }

  compare(other: Quantity): -1 | 0 | 1 {
    if (this.nanos === other.nanos) return 0;
    return this.nanos < other.nanos ? -1 : 1;
  }

  /** Away from zero, as the API server does to every resource of a Pod. */
  roundUpToMilli(): Quantity {
    if (this.nanos % MILLI === 0n) return this;
    const away = this.nanos < 0n ? -1n : 1n;
    return new Quantity((this.nanos / MILLI + away) * MILLI, this.family);
  }

  /** The canonical form: the largest suffix of the family that leaves a whole number. */
  toString(): string {
    const { nanos, family } = this;
    if (nanos === 0n) return '0';
    if (family === 'binary' && nanos % ONE === 0n && (nanos < 0n ? -nanos : nanos) >= 1024n * ONE) {
      const [amount, steps] = reduce(nanos / ONE, 1024n, BINARY_SUFFIXES.length - 1);
      return `${amount}${BINARY_SUFFIXES[steps]}`;
    }
    const [amount, steps] = reduce(nanos, 1000n, DECIMAL_SUFFIXES.length - 1);
    if (family !== 'exponent') return `${amount}${DECIMAL_SUFFIXES[steps]}`;
    return steps === 3 ? `${amount}` : `${amount}e${3 * steps - 9}`;
  }

  toJSON(): string {
    return this.toString();
  }
}

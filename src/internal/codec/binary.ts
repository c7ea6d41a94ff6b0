/** The binary route: from what a type's `send` function wrote to the values of `wire.ts`. */
import { closure, type PgType } from "../catalog/types.ts"
import { refuse } from "../core/refusal.ts"
import { formatOffset, formatTime, type Micros, narrow } from "../text/calendar.ts"
import { type ArrayValue, emptyRange } from "../text/literals.ts"
import { shortestFloat4 } from "./wire.ts"

/** Reads what a type's `send` function wrote. */
type Read = (bytes: Buffer, start: number, end: number) => unknown

/** PostgreSQL counts from 2000. */
const epochDays = 10_957
const epochMicros = 946_684_800_000_000

const readText: Read = (bytes, start, end) => bytes.toString("utf8", start, end)

const readInt32 = (bytes: Uint8Array, at: number): number =>
  (bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!

const readSmallInt64 = (bytes: Uint8Array, start: number): number =>
  readInt32(bytes, start) * 2 ** 32 + (readInt32(bytes, start + 4) >>> 0)

const readTimestamp = (bytes: Uint8Array, start: number): Micros => {
  const micros = readSmallInt64(bytes, start)
  if (Math.abs(micros) < 8e15) return micros + epochMicros
  const exact = new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(start)
  return exact === 2n ** 63n - 1n ? Infinity : exact === -(2n ** 63n) ? -Infinity : narrow(exact + BigInt(epochMicros))
}

const readDate: Read = (bytes, start) => {
  const days = bytes.readInt32BE(start)
  return days === 2 ** 31 - 1 ? Infinity : days === -(2 ** 31) ? -Infinity : days + epochDays
}

const readUuid: Read = (bytes, start, end) =>
  bytes.toString("hex", start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")

const specialNumerics: Record<number, string> = { 0xc000: "NaN", 0xd000: "Infinity", 0xf000: "-Infinity" }

/** Digits in base 10,000, of which the first has the given weight. */
const readNumeric: Read = (bytes, start) => {
  const count = bytes.readUInt16BE(start)
  const weight = bytes.readInt16BE(start + 2)
  const sign = bytes.readUInt16BE(start + 4)
  const scale = bytes.readUInt16BE(start + 6)
  if (sign in specialNumerics) return specialNumerics[sign]
  const digit = (i: number): string => String(i >= 0 && i < count ? bytes.readUInt16BE(start + 8 + i * 2) : 0)
  let whole = weight < 0 ? "0" : digit(0)
  for (let i = 1; i <= weight; i++) whole += digit(i).padStart(4, "0")
  let fraction = ""
  for (let i = weight + 1; fraction.length < scale; i++) fraction += digit(i).padStart(4, "0")
  return `${sign === 0 ? "" : "-"}${whole}${scale === 0 ? "" : `.${fraction.slice(0, scale)}`}`
}

const scalars: Partial<Record<PgType["kind"], Read>> = {
  bool: (bytes, start) => bytes[start] !== 0,
  int2: (bytes, start) => bytes.readInt16BE(start),
  int4: (bytes, start) => bytes.readInt32BE(start),
  int8: (bytes, start) => bytes.readBigInt64BE(start),
  oid: (bytes, start) => bytes.readUInt32BE(start),
  float4: (bytes, start) => shortestFloat4(bytes.readFloatBE(start)),
  float8: (bytes, start) => bytes.readDoubleBE(start),
  numeric: readNumeric,
  text: readText,
  enum: readText,
  json: readText,
  // After a version byte.
  jsonb: (bytes, start, end) => readText(bytes, start + 1, end),
  uuid: readUuid,
  bytea: (bytes, start, end) => new Uint8Array(bytes.subarray(start, end)),
  date: readDate,
  time: (bytes, start) => formatTime(readSmallInt64(bytes, start)),
  timetz: (bytes, start) => formatTime(readSmallInt64(bytes, start)) + formatOffset(-bytes.readInt32BE(start + 8)),
  timestamp: readTimestamp,
  timestamptz: readTimestamp,
  interval: (bytes, start) => [bytes.readInt32BE(start + 12), bytes.readInt32BE(start + 8), bytes.readBigInt64BE(start)]
}

/** Values that each follow their length, where -1 is NULL. `gap` bytes precede each length. */
const readItems = (
  bytes: Buffer,
  start: number,
  count: number,
  gap: number,
  reads: ReadonlyArray<Read>
): Array<unknown> => {
  const items: Array<unknown> = []
  for (let i = 0, position = start; i < count; i++) {
    const size = readInt32(bytes, position + gap)
    position += gap + 4
    items.push(size < 0 ? null : reads[reads.length === 1 ? 0 : i]!(bytes, position, (position += size)))
  }
  return items
}

const arrayReader =
  (element: ReadonlyArray<Read>): Read =>
  (bytes, start): ArrayValue<unknown> => {
    const dimensions: Array<number> = []
    const depth = bytes.readInt32BE(start)
    let count = depth === 0 ? 0 : 1
    for (let i = 0; i < depth; i++) count *= dimensions[i] = bytes.readInt32BE(start + 12 + i * 8)
    return { dimensions, items: readItems(bytes, start + 12 + depth * 8, count, 0, element) }
  }

const rangeReader =
  (bound: ReadonlyArray<Read>): Read =>
  (bytes, start) => {
    const flags = bytes[start]!
    if (flags & 1) return emptyRange
    const hasLower = (flags & 8) === 0
    const hasUpper = (flags & 16) === 0
    const bounds = readItems(bytes, start + 1, Number(hasLower) + Number(hasUpper), 0, bound)
    return [hasLower ? bounds[0] : null, hasUpper ? bounds.at(-1) : null, (flags & 2) !== 0, (flags & 4) !== 0, false]
  }

const reader = (type: PgType): Read => {
  switch (type.kind) {
    case "array":
      return arrayReader([reader(type.element)])
    case "range":
      return rangeReader([reader(type.element)])
    case "multirange": {
      const range = [reader(type.element)]
      return (bytes, start) => {
        const count = bytes.readInt32BE(start)
        return { dimensions: [count], items: readItems(bytes, start + 4, count, 0, range) }
      }
    }
    case "composite": {
      const reads = type.attributes.map((attribute) => reader(attribute.type))
      return (bytes, start) =>
        bytes.readInt32BE(start) < reads.length
          ? refuse(`${type.display} has lost an attribute`)
          : readItems(bytes, start + 4, reads.length, 4, reads)
    }
    default:
      return scalars[type.kind]!
  }
}

/** False if the type is or holds one that is known only by its text. */
export const hasBinaryForm = (type: PgType): boolean =>
  closure([type]).every(({ kind }) => kind !== "other" && kind !== "void")

/** From the bytea that the type's `send` function gives, to the value of `wire.ts`. */
export const unpacker = (type: PgType): ((bytes: Uint8Array) => unknown) => {
  // The commonest of these columns is spared the Buffer.
  if (type.kind === "timestamptz" || type.kind === "timestamp") return (bytes) => readTimestamp(bytes, 0)
  const read = reader(type)
  return (bytes) => read(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length)
}

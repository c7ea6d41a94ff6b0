/** The server's text for arrays, composites, ranges and hstore, read and written. */
import { maxArrayDimensions, maxValueBytes, valueTooLarge } from "../core/limits.ts"
import { refuse } from "../core/refusal.ts"

/** The text of one part of an array, composite or range. `null` is NULL, or no bound. */
export type Item = string | null

export interface ArrayValue<A> {
  /** The length of each dimension. An empty array has none. */
  readonly dimensions: ReadonlyArray<number>
  /** Row by row. */
  readonly items: ReadonlyArray<A>
}

/** In the order of `Pg.Range`'s fields. */
export type RangeValue<A> = readonly [
  lower: A | null,
  upper: A | null,
  lowerInclusive: boolean,
  upperInclusive: boolean,
  empty: boolean
]

export const emptyRange: RangeValue<never> = [null, null, false, false, true]

class Scanner {
  readonly text: string
  readonly what: string
  position: number

  constructor(text: string, what: string, position = 0) {
    this.text = text
    this.what = what
    this.position = position
  }

  fail(): never {
    return refuse(`the server's text is not a well-formed ${this.what}`)
  }

  take(expected: string): boolean {
    if (!this.text.startsWith(expected, this.position)) return false
    this.position += expected.length
    return true
  }

  expect(expected: string): void {
    if (!this.take(expected)) this.fail()
  }

  finish<A>(value: A): A {
    return this.position === this.text.length ? value : this.fail()
  }

  /** A quoted item, or a bare one up to any of `stops`, which is NULL if it reads `nullText`. */
  item(stops: string, nullText: string): Item {
    const { text } = this
    let start = this.position
    let i = start
    if (text[i] !== '"') {
      while (i < text.length && !stops.includes(text[i]!)) i++
      const bare = text.slice(start, (this.position = i))
      return bare === nullText ? null : bare
    }
    let value = ""
    for (start = ++i; i < text.length; i++) {
      const char = text[i]
      if (char === "\\" || (char === '"' && text[i + 1] === '"')) {
        value += text.slice(start, i)
        start = ++i
      } else if (char === '"') {
        this.position = i + 1
        return value + text.slice(start, i)
      }
    }
    return this.fail()
  }
}

/** The `[0:2]=` before an array whose lower bounds are not 1. */
export const arrayBounds = (text: string): string => (text[0] === "[" ? text.slice(0, text.indexOf("=") + 1) : "")

export const parseArray = (text: string, delimiter: string): ArrayValue<Item> => {
  const scanner = new Scanner(text, "array", arrayBounds(text).length)
  const dimensions: Array<number> = []
  const items: Array<Item> = []
  if (scanner.take("{}")) return scanner.finish({ dimensions, items })
  let depth = 0
  while (text[scanner.position + depth] === "{") depth++
  if (depth > maxArrayDimensions) scanner.fail()
  const stops = `${delimiter}}`
  const level = (index: number): void => {
    scanner.expect("{")
    let length = 0
    do {
      if (index + 1 < depth) level(index + 1)
      else items.push(scanner.item(stops, "NULL"))
      length++
    } while (scanner.take(delimiter))
    scanner.expect("}")
    if ((dimensions[index] ??= length) !== length) scanner.fail()
  }
  level(0)
  return scanner.finish({ dimensions, items })
}

export const parseComposite = (text: string): Array<Item> => {
  const scanner = new Scanner(text, "composite")
  const items: Array<Item> = []
  scanner.expect("(")
  do items.push(scanner.item(",)", ""))
  while (scanner.take(","))
  scanner.expect(")")
  return scanner.finish(items)
}

const scanRange = (scanner: Scanner): RangeValue<string> => {
  if (scanner.take("empty")) return emptyRange
  const lowerInclusive = scanner.take("[")
  if (!lowerInclusive) scanner.expect("(")
  const lower = scanner.item(",", "")
  scanner.expect(",")
  const upper = scanner.item(")]", "")
  const upperInclusive = scanner.take("]")
  if (!upperInclusive) scanner.expect(")")
  return [lower, upper, lowerInclusive, upperInclusive, false]
}

export const parseRange = (text: string): RangeValue<string> => {
  const scanner = new Scanner(text, "range")
  return scanner.finish(scanRange(scanner))
}

/** The literal of each range in a multirange. */
export const parseMultirange = (text: string): Array<string> => {
  if (text === "{}") return []
  const scanner = new Scanner(text, "multirange")
  const ranges: Array<string> = []
  scanner.expect("{")
  do {
    const start = scanner.position
    scanRange(scanner)
    ranges.push(text.slice(start, scanner.position))
  } while (scanner.take(","))
  scanner.expect("}")
  return scanner.finish(ranges)
}

export const parseHstore = (text: string): Array<readonly [key: string, value: Item]> => {
  const scanner = new Scanner(text, "hstore")
  const pairs: Array<readonly [string, Item]> = []
  if (text === "") return pairs
  do {
    const key = scanner.item("=", "NULL") ?? scanner.fail()
    scanner.expect("=>")
    pairs.push([key, scanner.item(",", "NULL")])
  } while (scanner.take(", "))
  return scanner.finish(pairs)
}

const needsQuotes = /^$|^null$|[\s"\\(){}[\],;:]/i

/** Each level of nesting doubles the escapes, and `replace` takes gigabytes for millions of them. */
const escapeLong = (item: string): string => {
  const source = Buffer.from(item)
  const isSpecial = (i: number): boolean => source[i] === 0x22 || source[i] === 0x5c
  let size = source.length
  for (let i = 0; i < source.length; i++) if (isSpecial(i)) size++
  if (size > maxValueBytes) refuse(valueTooLarge)
  const escaped = Buffer.allocUnsafe(size)
  for (let i = 0, j = 0; i < source.length; i++) {
    if (isSpecial(i)) escaped[j++] = 0x5c
    escaped[j++] = source[i]!
  }
  return escaped.toString()
}

const inQuotes = (item: string): string => `"${item.length > 4096 ? escapeLong(item) : item.replace(/["\\]/g, "\\$&")}"`

const quote = (item: string): string => (needsQuotes.test(item) ? inQuotes(item) : item)

export const formatArray = ({ dimensions, items }: ArrayValue<Item>, delimiter: string): string => {
  let parts = items.map((item) => (item === null ? "NULL" : quote(item)))
  for (const length of dimensions.slice(1).toReversed()) {
    const flat = parts
    parts = Array.from({ length: flat.length / length }, (_, i) => {
      return `{${flat.slice(i * length, (i + 1) * length).join(delimiter)}}`
    })
  }
  return `{${parts.join(delimiter)}}`
}

export const formatList = (items: ReadonlyArray<Item>, delimiter = ","): string =>
  formatArray({ dimensions: [items.length], items }, delimiter)

const quoteOrBlank = (item: Item): string => (item === null ? "" : quote(item))

export const formatComposite = (items: ReadonlyArray<Item>): string => `(${items.map(quoteOrBlank).join(",")})`

export const formatRange = ([lower, upper, lowerInclusive, upperInclusive, empty]: RangeValue<string>): string =>
  empty
    ? "empty"
    : `${lowerInclusive ? "[" : "("}${quoteOrBlank(lower)},${quoteOrBlank(upper)}${upperInclusive ? "]" : ")"}`

export const formatMultirange = (ranges: ReadonlyArray<string>): string => `{${ranges.join(",")}}`

export const formatHstore = (pairs: ReadonlyArray<readonly [key: string, value: Item]>): string =>
  pairs.map(([key, value]) => `${inQuotes(key)}=>${value === null ? "NULL" : inQuotes(value)}`).join(", ")

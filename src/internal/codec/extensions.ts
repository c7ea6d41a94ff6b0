/** The types of extensions that can be more than their text: pgvector's `vector` and `halfvec`, and `hstore`. */
import { extensionKind, type PgType } from "../catalog/types.ts"
import { at, refuse } from "../core/refusal.ts"
import { formatHstore, type Item, parseHstore } from "../text/literals.ts"
import { checkText } from "../text/strings.ts"
import type { Conversion } from "./scalars.ts"
import type { Shape } from "./shape.ts"

/** pgvector writes the shortest exact decimal, whatever `extra_float_digits` is. */
const vector: Conversion = {
  read: (text: string) => JSON.parse(text),
  write: (numbers: ReadonlyArray<unknown>) => {
    const bad = numbers.findIndex((item) => !Number.isFinite(item))
    if (bad !== -1) at(bad, () => refuse("a vector holds only finite numbers"))
    return `[${numbers.map((item) => (Object.is(item, -0) ? "-0" : item)).join(",")}]`
  }
}

const hstoreValue = (value: unknown): Item =>
  value === null ? null : typeof value === "string" ? checkText(value) : refuse("an hstore holds only strings and null")

const hstore: Conversion = {
  read: (text: string) => Object.fromEntries(parseHstore(text)),
  write: (record: object) =>
    formatHstore(
      Object.entries(record).flatMap(([key, value]) =>
        value === undefined ? [] : [[checkText(key), at(key, () => hstoreValue(value))] as const]
      )
    )
}

/** Where the schema asks for the structure of such a type. Its default stays the text. */
export const extensionConversion = (shape: Shape, type: PgType): Conversion | undefined => {
  const kind = extensionKind(type)
  if (kind === "hstore") return shape.kind === "map" || shape.kind === "record" ? hstore : undefined
  return kind === "vector" && shape.kind === "array" && ["number", "unknown"].includes(shape.element().kind)
    ? vector
    : undefined
}

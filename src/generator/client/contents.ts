/** What JSON that SQL builds, or a cursor, is proved to hold. */
import { closure, isCursor, isJson, type PgType, type TypeIndex } from "../../internal/catalog/types.ts"
import type { Catalog } from "../catalog/catalog.ts"
import { camelCase, keysFor } from "../emit/naming.ts"
import type { Scalars } from "../emit/scalars.ts"
import type { Proof } from "../inference/nulls/index.ts"
import { oids, type Part, partsOf } from "../inference/nulls/values/shapes.ts"

export interface Slot {
  readonly contents: Contents
  readonly nullable: boolean
}

export interface Member extends Slot {
  readonly key: string
  readonly optional: boolean
}

export type Contents =
  /** Any JSON, or any column of a cursor. */
  | { readonly kind: "json" | "unknown" }
  | { readonly kind: "typed"; readonly type: PgType }
  | { readonly kind: "struct"; readonly members: ReadonlyArray<Member> }
  | { readonly kind: "array"; readonly element: Slot }
  | { readonly kind: "jsonOf"; readonly inner: Contents }

export interface ContentsContext {
  readonly catalog: Catalog
  readonly typeOf: TypeIndex
  readonly scalars: Pick<Scalars, "looksInside">
}

/** The types that `contentsOf` may ask for. */
export const oidsInside = ({ fields = [], shape }: Proof): ReadonlyArray<number> => {
  const inShape = (shape: Proof["shape"]): ReadonlyArray<number> => [
    ...(shape && "type" in shape && shape.type ? [shape.type] : []),
    ...partsOf(shape).flatMap(({ value }) => inShape(value.shape))
  ]
  return [...(partsOf(shape).length > 0 ? inShape(shape) : []), ...fields.flatMap(oidsInside)]
}

export const typesIn = (contents: Contents | undefined): ReadonlyArray<PgType> => {
  switch (contents?.kind) {
    case "typed":
      return [contents.type]
    case "struct":
      return contents.members.flatMap((member) => typesIn(member.contents))
    case "array":
      return typesIn(contents.element.contents)
    case "jsonOf":
      return typesIn(contents.inner)
    default:
      return []
  }
}

/** The struct that these contents are, or are a list of. */
export const rowIn = (contents: Contents | undefined): Contents | undefined => {
  if (contents?.kind === "jsonOf") return rowIn(contents.inner)
  if (contents?.kind === "array") return rowIn(contents.element.contents)
  return contents?.kind === "struct" ? contents : undefined
}

/** `to_json` uses a type's own cast to `json`, which may give anything. `int2vector` becomes an array. */
const hasPlainJson = (type: PgType, { casts, types }: Catalog): boolean =>
  closure([type]).every((part) => {
    const { kind, oid } = part.base ?? part
    const hasCast = casts.some(({ source, target }) => source === oid && target === oids.json)
    return !hasCast && (kind === "array" || !types.get(oid)?.element)
  })

/** Two keys that differ only in spelling could be taken for each other. */
const structOf = (parts: ReadonlyArray<Part<Proof>>, read: (proof: Proof) => Contents): Contents | undefined => {
  const names = parts.map(({ name }) => name)
  if (parts.length === 0 || new Set(names.map(camelCase)).size < parts.length) return undefined
  const keys = keysFor(names)
  const members = parts.map(({ optional = false, value }, i) => ({
    key: keys[i]!,
    optional,
    contents: read(value),
    nullable: !value.notNull
  }))
  return { kind: "struct", members }
}

/** A whole row of a table is its model, if it is proved to keep the table's `NOT NULL`s. */
const modelOf = (
  type: PgType,
  parts: ReadonlyArray<Part<Proof>>,
  { catalog }: ContentsContext
): Contents | undefined => {
  if (type.kind !== "composite" || !hasPlainJson(type, catalog)) return undefined
  const isTable = ["table", "partitioned"].includes(catalog.relations.get(type.relation)?.kind ?? "")
  const isKept = type.attributes.every(({ notNull }, i) => !notNull || parts[i]?.value.notNull)
  return isTable && isKept ? { kind: "typed", type } : undefined
}

const inJson = ({ shape }: Proof, context: ContentsContext): Contents => {
  const { catalog, typeOf } = context
  const read = (proof: Proof): Contents => inJson(proof, context)
  if (shape?.kind === "array") {
    const { value } = shape.parts[0]!
    return { kind: "array", element: { contents: read(value), nullable: !value.notNull } }
  }
  if (shape?.kind === "object") {
    const model = shape.type === undefined ? undefined : modelOf(typeOf(shape.type), shape.parts, context)
    return model ?? structOf(shape.parts, read) ?? { kind: "json" }
  }
  const type = shape?.kind === "typed" ? typeOf(shape.type) : undefined
  return type && type.kind !== "void" && hasPlainJson(type, catalog) ? { kind: "typed", type } : { kind: "json" }
}

const jsonOf = (proof: Proof, context: ContentsContext): Contents | undefined => {
  const inner = proof.shape?.kind === "object" || proof.shape?.kind === "array" ? inJson(proof, context) : undefined
  return inner && inner.kind !== "json" ? { kind: "jsonOf", inner } : undefined
}

/** Nothing is known of how the columns of a row inside a cursor came about, so it is not given a model. */
const inCursor = (proof: Proof, context: ContentsContext): Contents => {
  const { scalars, typeOf } = context
  const { shape } = proof
  if (shape?.kind === "object" || shape?.kind === "array") {
    return (scalars.looksInside("json") && scalars.looksInside("jsonb") && jsonOf(proof, context)) || { kind: "json" }
  }
  const type = shape?.kind === "typed" ? typeOf(shape.type) : undefined
  return type && type.kind !== "composite" && type.kind !== "void" ? { kind: "typed", type } : { kind: "unknown" }
}

/** One column is bare, as a routine's is. `Schema.Unknown` alone would stand for the whole row. */
const rowsOf = ({ shape }: Proof, context: ContentsContext): Contents | undefined => {
  const row = shape?.kind === "cursor" ? structOf(shape.parts, (proof) => inCursor(proof, context)) : undefined
  if (row?.kind !== "struct") return undefined
  const [first, second] = row.members
  const isBare = second === undefined && first!.contents.kind !== "unknown"
  return { kind: "array", element: isBare ? first! : { contents: row, nullable: false } }
}

/** `undefined` unless the configuration asks to look inside this type, and the SQL shows what is there. */
export const contentsOf = (type: PgType, proof: Proof | undefined, context: ContentsContext): Contents | undefined => {
  if (proof === undefined || !context.scalars.looksInside(isCursor(type) ? "refcursor" : type.kind)) return undefined
  return isJson(type) ? jsonOf(proof, context) : rowsOf(proof, context)
}
